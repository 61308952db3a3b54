#include "samplers/population/candidate_source.hpp"

#include <algorithm>
#include <cmath>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr double step_in_bulk = 0.3;

void draw_in(const fit::TransportMap& transport, std::span<const rare::Shape> importance, Rng& rng,
             std::vector<double>& points) {
  std::vector<double> normals(transport.dimension());
  rare::draw(importance, rng, normals);
  points.resize(points.size() + normals.size());
  transport.place(normals, MutableView(points).last(normals.size()));
}

}  // namespace

CandidateSource::CandidateSource(const FitState& fit)
    : fit_(fit), dimension_(std::max(fit.proposal.dimension(), fit.transport.dimension())) {
  for (const Pursuit& pursuit : fit.rare.pursuits) {
    rare::add(importance_, pursuit.route.importance, 1 / real(fit.rare.importances()));
    for (const rare::Level& level : pursuit.route.walked()) level_steps_.push_back(level.step);
  }
}

void CandidateSource::draw_bulk(std::size_t count, Rng& rng, std::vector<double>& points) const {
  for (std::size_t n = 0; n < count; ++n) {
    if (fit_.transport_share > 0 && rng.uniform() <= fit_.transport_share) {
      draw_in(fit_.transport, rare::ImportanceMixture{rare::round_shape(dimension_, 1)}, rng,
              points);
    } else {
      fit_.proposal.draw(1, rng, points);
    }
  }
}

void CandidateSource::draw(std::size_t count, Rng& rng, std::vector<double>& points) const {
  for (std::size_t n = 0; n < count; ++n) {
    if (!importance_.empty() && rng.uniform() < share_of_importance) {
      draw_in(fit_.rare.transport, importance_, rng, points);
    } else {
      draw_bulk(1, rng, points);
    }
  }
}

std::vector<double> CandidateSource::bulk_densities(View points) const {
  std::vector<double> all = fit_.proposal.empty()
                                ? std::vector(points.size() / dimension_, -infinity)
                                : fit_.proposal.log_densities(points);
  for (std::size_t i = 0; fit_.transport_share > 0 && i < all.size(); ++i) {
    all[i] = log_add(all[i] + std::log1p(-fit_.transport_share),
                     fit_.transport.log_density(points.subspan(i * dimension_, dimension_)) +
                         std::log(fit_.transport_share));
  }
  return all;
}

std::vector<double> CandidateSource::densities(View points, std::vector<double> bulk) const {
  if (importance_.empty()) return bulk;
  std::vector<double> normals(points.size());
  std::vector<double> jacobians;
  for (std::size_t at = 0; at < points.size(); at += dimension_) {
    jacobians.push_back(fit_.rare.transport.locate(points.subspan(at, dimension_),
                                                   MutableView(normals).subspan(at, dimension_)));
  }
  for (std::size_t i = 0; const double mixed : rare::log_densities(importance_, normals)) {
    bulk[i] = log_add(bulk[i] + std::log1p(-share_of_importance),
                      mixed - jacobians[i] + std::log(share_of_importance));
    ++i;
  }
  return bulk;
}

double CandidateSource::step(View from, MutableView to, Rng& rng) const {
  if (level_steps_.empty() && !fit_.proposal.empty()) {
    fit_.proposal.step(from, to, rng);
    const auto own = [&](View point) {
      return fit::log_density(fit_.proposal.mixture, fit::as_matrix(point, dimension_))[0];
    };
    return own(from) - own(to);
  }
  const fit::TransportMap& transport = level_steps_.empty() ? fit_.transport : fit_.rare.transport;
  const double size =
      level_steps_.empty() ? step_in_bulk : level_steps_[rng.below(level_steps_.size())];
  std::vector<double> normals(dimension_);
  transport.locate(from, normals);
  rare::crank(normals, normals, std::min(1.0, size * std::exp(rng.normal() / 2)), 1, rng);
  transport.place(normals, to);
  return transport.log_density(from) - transport.log_density(to);
}

}  // namespace shingle::engine
