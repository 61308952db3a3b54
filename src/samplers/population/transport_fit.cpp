#include "samplers/population/transport_fit.hpp"

#include <algorithm>
#include <array>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/population/slices.hpp"
#include "samplers/population/stacking.hpp"
#include "search/batch_optimiser.hpp"

namespace shingle::fit {
namespace {

constexpr std::size_t draws_to_judge = 1000;
// Effective samples for each draw: enough to look no further, and enough to sample by.
constexpr double ample_efficiency = 0.5;
constexpr double workable_efficiency = 0.1;
// A peak's curvature takes the dimension's square in calls.
constexpr std::size_t most_whitened = 128;
// In nats over the mean weight. An outpost this heavy lies towards mass that the transport map
// lacks.
constexpr double heaviest_outpost = 10;

double log_likelihood(const TransportMap& transport, const Cloud& cloud) {
  double total = 0;
  for (Index i = 0; i < cloud.points.rows(); ++i)
    total += cloud.weights[i] * transport.log_density(as_vector(cloud.points.row(i).transpose()));
  return total;
}

/// With no weights if the transport map is of no use. Beyond a wall that one slice meets, others
/// may not.
Population drawn_from(Sliced sliced, const Runner& run, Rng& rng) {
  if (sliced.transport.empty() || sliced.walled) return {};
  Population drawn{.transport = std::move(sliced.transport)};
  std::vector<double> normals(drawn.transport.dimension());
  std::vector<double> point(normals.size());
  for (std::size_t i = 0; i < draws_to_judge; ++i) {
    for (double& value : normals) value = rng.normal();
    drawn.weights.push_back(drawn.transport.place(normals, point) - log_normal(normals));
    drawn.points.insert(drawn.points.end(), point.begin(), point.end());
  }
  drawn.log_densities = log_densities_at(drawn.points, run);
  std::ranges::transform(drawn.weights, drawn.log_densities, drawn.weights.begin(), std::plus());
  drawn.log_evidence = exponentiate(drawn.weights);
  return drawn;
}

double efficiency_of(const Population& drawn) {
  return effective_size(as_matrix(drawn.weights, 1)) / draws_to_judge;
}

/// The normal density with the medians and the middle slopes of a transport map that has no root.
Component outline_of(const TransportMap& transport) {
  const auto at = [&](double normal) {
    std::vector<double> point(transport.dimension());
    transport.place(std::vector(point.size(), normal), point);
    return Eigen::VectorXd(as_matrix(point, 1));
  };
  return component_of({at(0), ((at(1) - at(-1)) / 2).cwiseAbs2().asDiagonal()}, 1);
}

}  // namespace

TransportMap transport_for(const Cloud& cloud, const Runner& run) {
  const Moments moments = moments_of(cloud.points, cloud.weights);
  const Component normal = component_of(moments, 1);
  const double size = real(cloud.dimension());
  TransportMap best{normal.centre, normal.root};
  // What was fitted to the cloud pays Akaike's price.
  double most = log_likelihood(best, cloud) - size * (size + 3) / 2;
  const auto consider = [&](Sliced sliced, double parameters) {
    if (sliced.transport.empty()) return;
    const double score = log_likelihood(sliced.transport, cloud) - parameters;
    if (!(score > most)) return;
    most = score;
    best = std::move(sliced.transport);
  };
  consider(slice({normal.centre}, as_vector(moments.covariance.diagonal().cwiseSqrt()), run), 0);
  if (size > 1) {
    consider(slice({normal.centre, normal.root}, std::vector(normal.centre.size(), 1.0), run),
             size * (size + 1) / 2);
  }
  return best;
}

bool suits_better(const TransportMap& transport, const Proposal& proposal, const Cloud& cloud) {
  return log_likelihood(transport, cloud) >
         (cloud.weights * log_density(proposal, cloud.points)).sum();
}

std::optional<Population> transport_population(View start, View steps, View outposts,
                                               const Runner& run, Rng& rng) {
  const Sliced along_axes = slice({{start.begin(), start.end()}}, steps, run);
  Population best = drawn_from(along_axes, run, rng);
  if (best.weights.empty()) return {};
  if (efficiency_of(best) < ample_efficiency && start.size() <= most_whitened) {
    const Component outline = outline_of(along_axes.transport);
    const Component peak = BatchOptimiser(outline.centre, outline, run).laplace();
    Population other =
        drawn_from(slice({peak.centre, peak.root}, std::vector(start.size(), 1.0), run), run, rng);
    if (efficiency_of(other) > efficiency_of(best)) best = std::move(other);
  }
  if (efficiency_of(best) < workable_efficiency) return {};

  // Tables end at some depth, so each outpost is brought in to a few deviations.
  constexpr double farthest_outpost = 6;
  std::vector<double> points(outposts.size());
  std::vector<double> normals(start.size());
  std::vector<double> bars;
  for (std::size_t at = 0; at < points.size(); at += start.size()) {
    best.transport.locate(outposts.subspan(at, start.size()), normals);
    for (double& value : normals) value = std::clamp(value, -farthest_outpost, farthest_outpost);
    // A chord errs in proportion to its depth.
    bars.push_back(0.95 * log_normal(normals) + best.log_evidence + heaviest_outpost -
                   best.transport.place(normals, MutableView(points).subspan(at, start.size())));
  }
  if (!std::ranges::equal(log_densities_at(points, run), bars, std::less())) return {};
  return best;
}

}  // namespace shingle::fit
