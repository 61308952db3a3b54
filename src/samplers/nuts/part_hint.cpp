#include "samplers/nuts/part_hint.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::kernels {
namespace {

// A part with a smaller share lies where the normal approximation was not tested.
constexpr double least_share_of_part = 0.02;

/// A standard normal between two values.
struct Truncated {
  Truncated(double lower, double upper)
      : share((std::erf(upper / std::numbers::sqrt2) - std::erf(lower / std::numbers::sqrt2)) / 2),
        mean((normal_density(lower) - normal_density(upper)) / share),
        variance(1 + (moment(lower) - moment(upper)) / share - square(mean)) {}

  static double moment(double z) { return std::isinf(z) ? 0 : z * normal_density(z); }

  double share;
  double mean;
  double variance;
};

/// As Hint::root. What each cut leaves is taken for a normal again, which is exact for one cut.
std::optional<std::vector<double>> root_between(std::span<const Cut> cuts, const Hint& hint) {
  const Eigen::Index size = std::ssize(hint.centre);
  if (size == 0 || size > largest_dense_dimension) return {};
  Eigen::MatrixXd upper = Eigen::Map<const Eigen::MatrixXd>(hint.root.data(), size, size);
  Eigen::MatrixXd covariance = upper.transpose() * upper;
  Eigen::VectorXd mean = Eigen::Map<const Eigen::VectorXd>(hint.centre.data(), size);
  double share = 1;
  for (const auto& [i, range] : cuts) {
    const double spread = std::sqrt(covariance(i, i));
    const Truncated left((range.lower - mean[i]) / spread, (range.upper - mean[i]) / spread);
    share *= left.share;
    if (!(share >= least_share_of_part)) return {};
    const Eigen::VectorXd slopes = covariance.col(i) / spread;
    mean += left.mean * slopes;
    covariance -= (1 - left.variance) * slopes * slopes.transpose();
  }
  const auto lower = math::cholesky(covariance);
  if (!lower) return {};
  upper = lower->transpose();
  return std::vector(upper.data(), upper.data() + upper.size());
}

}  // namespace

PartHint hint_in_part(const Hint& hint, const std::vector<Parameter>& parameters,
                      const Part& part) {
  const Transform whole(parameters);
  const auto is_cut = [&](std::size_t place) {
    return part.range(place) != parameters[place].range;
  };
  if (std::ranges::none_of(whole.places(), is_cut)) return {hint};
  const std::vector<Parameter> open = uncut(parameters, part);
  const Transform own(open);
  if (hint.scales.size() != whole.size() || own.size() != whole.size()) return {};

  const std::vector<Cut> cuts = cuts_of(part, open, own);
  if (auto root = root_between(cuts, hint))
    return {{hint.scales, std::move(*root)}, AtCuts::reflect};
  std::vector<double> scales = hint.scales;
  // The logarithm of the distance to a wall has no unit.
  for (const Cut& cut : cuts) scales[static_cast<std::size_t>(cut.coordinate)] = 1;
  return {{std::move(scales)}};
}

}  // namespace shingle::kernels
