#include "engine/coordinator/pool_source.hpp"

#include <algorithm>
#include <cmath>

#include "engine/control/rarity.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr double step_in_bulk = 0.3;

void draw_in(const fit::Frame& frame, std::span<const rare::Shape> blend, Rng& rng,
             std::vector<double>& points) {
  std::vector<double> normals(frame.dimension());
  rare::draw(blend, rng, normals);
  points.resize(points.size() + normals.size());
  frame.place(normals, MutableView(points).last(normals.size()));
}

}  // namespace

PoolSource::PoolSource(const FitState& fit)
    : fit_(fit), dimension_(std::max(fit.proposal.dimension(), fit.frame.dimension())) {
  for (const Pursuit& pursuit : fit.rare.pursuits) {
    rare::add(blend_, pursuit.route.blend, 1 / real(blends_in(fit.rare)));
    for (const rare::Level& level : pursuit.route.walked()) level_steps_.push_back(level.step);
  }
}

void PoolSource::draw_bulk(std::size_t count, Rng& rng, std::vector<double>& points) const {
  for (std::size_t n = 0; n < count; ++n) {
    if (fit_.frame_share > 0 && rng.uniform() <= fit_.frame_share) {
      draw_in(fit_.frame, rare::Blend{rare::round_shape(dimension_, 1)}, rng, points);
    } else {
      fit_.proposal.draw(1, rng, points);
    }
  }
}

void PoolSource::draw(std::size_t count, Rng& rng, std::vector<double>& points) const {
  for (std::size_t n = 0; n < count; ++n) {
    if (!blend_.empty() && rng.uniform() < share_of_blends) {
      draw_in(fit_.rare.frame, blend_, rng, points);
    } else {
      draw_bulk(1, rng, points);
    }
  }
}

std::vector<double> PoolSource::bulk_densities(View points) const {
  std::vector<double> all = fit_.proposal.empty()
                                ? std::vector(points.size() / dimension_, -infinity)
                                : fit_.proposal.log_densities(points);
  for (std::size_t i = 0; fit_.frame_share > 0 && i < all.size(); ++i) {
    all[i] = log_add(all[i] + std::log1p(-fit_.frame_share),
                     fit_.frame.log_density(points.subspan(i * dimension_, dimension_)) +
                         std::log(fit_.frame_share));
  }
  return all;
}

std::vector<double> PoolSource::densities(View points, std::vector<double> bulk) const {
  if (blend_.empty()) return bulk;
  std::vector<double> normals(points.size());
  std::vector<double> jacobians;
  for (std::size_t at = 0; at < points.size(); at += dimension_) {
    jacobians.push_back(fit_.rare.frame.locate(points.subspan(at, dimension_),
                                               MutableView(normals).subspan(at, dimension_)));
  }
  for (std::size_t i = 0; const double blended : rare::log_densities(blend_, normals)) {
    bulk[i] = log_add(bulk[i] + std::log1p(-share_of_blends),
                      blended - jacobians[i] + std::log(share_of_blends));
    ++i;
  }
  return bulk;
}

double PoolSource::step(View from, MutableView to, Rng& rng) const {
  if (level_steps_.empty() && !fit_.proposal.empty()) return fit_.proposal.step(from, to, rng);
  const fit::Frame& frame = level_steps_.empty() ? fit_.frame : fit_.rare.frame;
  const double size =
      level_steps_.empty() ? step_in_bulk : level_steps_[rng.below(level_steps_.size())];
  std::vector<double> normals(dimension_);
  frame.locate(from, normals);
  rare::crank(normals, normals, std::min(1.0, size * std::exp(rng.normal() / 2)), 1, rng);
  frame.place(normals, to);
  return frame.log_density(from) - frame.log_density(to);
}

}  // namespace shingle::engine
