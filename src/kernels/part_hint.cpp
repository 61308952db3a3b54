#include "kernels/part_hint.hpp"

#include <algorithm>
#include <optional>

#include "kernels/packing.hpp"
#include "kernels/shape.hpp"
#include "kernels/transform.hpp"
#include "stats/numeric.hpp"

namespace shingle::kernels {
namespace {

// With two more for each dimension, these fit a shape as well as a warm-up's draws would.
constexpr double draws_for_part = 100;
// A part with a smaller share lies where the normal approximation was not tested.
constexpr double least_share_of_part = 0.02;

/// What warm-up would fit in the part, were the target its normal approximation.
std::optional<Shape> shape_in_part(const Hint& hint, const Transform& whole, const Transform& cut,
                                   std::span<const Parameter> narrow) {
  const Eigen::Index size = std::ssize(hint.centre);
  const Eigen::Map<const Eigen::MatrixXd> upper(hint.root.data(), size, size);
  const double wanted = draws_for_part + 2 * real(size);
  Moments draws(size);
  Moments gradients(size);
  Eigen::VectorXd noise(size);
  Eigen::VectorXd free(size);
  Eigen::VectorXd gradient(size);
  Eigen::VectorXd offset(size);
  Eigen::VectorXd stretch(size);
  std::vector<double> x(narrow.size());
  std::vector<double> slope(narrow.size());
  const auto inside = [&](std::size_t place) { return narrow[place].range.contains(x[place]); };
  // They only set a starting shape, so every run may have the same ones.
  Rng rng(0);
  for (std::int64_t left = ceiling(wanted / least_share_of_part); draws.count < wanted; --left) {
    if (left == 0) return {};
    rng.fill_normal(view(noise));
    free = Eigen::Map<const Eigen::VectorXd>(hint.centre.data(), size) + upper.transpose() * noise;
    if (whole.to_box(view(free), x) == -infinity || !std::ranges::all_of(whole.places(), inside))
      continue;
    // pull_back is affine in each coordinate, so two calls undo it.
    std::ranges::fill(slope, 0);
    whole.pull_back(x, slope, view(offset));
    std::ranges::fill(slope, 1);
    whole.pull_back(x, slope, view(stretch));
    gradient = -upper.triangularView<Eigen::Upper>().solve(noise);
    for (Eigen::Index i = 0; const std::size_t place : whole.places()) {
      slope[place] = (gradient[i] - offset[i]) / (stretch[i] - offset[i]);
      ++i;
    }
    cut.pull_back(x, slope, view(gradient));
    cut.from_box(x, view(free));
    wrap_towards(hint.centre, cut.periods(), view(free));
    if (!gradient.allFinite()) continue;
    draws.add(free);
    gradients.add(gradient);
  }
  Shape shape(size);
  shape.fit(draws, gradients);
  return shape;
}

}  // namespace

Hint hint_in_part(const Hint& hint, const std::vector<Parameter>& parameters, const Part& part) {
  const std::vector<Parameter> narrow = narrowed(parameters, part);
  const Transform whole(parameters);
  const Transform cut(narrow);
  const auto is_cut = [&](std::size_t place) {
    return narrow[place].range != parameters[place].range;
  };
  if (std::ranges::none_of(whole.places(), is_cut)) return hint;
  if (hint.scales.size() != whole.size() || cut.size() != whole.size()) return {};

  Hint own{hint.scales};
  // The logarithm of the distance to a wall has no unit.
  for (std::size_t i = 0; i < whole.size(); ++i) {
    if (is_cut(whole.places()[i])) own.scales[i] = 1;
  }
  if (hint.centre.empty() || std::ssize(hint.centre) > largest_dense_dimension) return own;
  const std::optional<Shape> shape = shape_in_part(hint, whole, cut, narrow);
  if (!shape) return own;
  const Eigen::MatrixXd upper = shape->correlated ? Eigen::MatrixXd(shape->lower.transpose())
                                                  : Eigen::MatrixXd(shape->scales.asDiagonal());
  own.root.assign(upper.data(), upper.data() + upper.size());
  return own;
}

}  // namespace shingle::kernels
