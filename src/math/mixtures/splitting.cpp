#include "math/mixtures/splitting.hpp"

#include <array>
#include <utility>

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

constexpr std::size_t bins = 32;
// The bins span so many standard deviations on each side.
constexpr double span = 3;
// A lattice of modes shows no gain until its last cuts, so a tree grows this far past any.
constexpr int most_fruitless_cuts = 4;
// In nats: what a cut must gain beside its parameters, since it is the best of many.
constexpr double price_of_choice = 3;
constexpr double first_heavy = 0.1;
constexpr int steps_for_mixture = 3;
constexpr int steps_for_line = 8;

struct Sums {
  double weight = 0;
  double squared_weight = 0;
  double first = 0;
  double second = 0;

  Sums operator+(const Sums& other) const {
    return {weight + other.weight, squared_weight + other.squared_weight, first + other.first,
            second + other.second};
  }
  [[nodiscard]] double points() const { return weight > 0 ? square(weight) / squared_weight : 0; }
  /// Of a normal fitted to them, as one of two classes, up to a constant.
  [[nodiscard]] double log_likelihood() const {
    const double variance = std::max(second / weight - square(first / weight), 1e-12);
    return weight * (std::log(weight) - std::log(variance * (1 + 3 / points())) / 2);
  }
};

struct Cut {
  /// Negative for the points on one side.
  Column sides = {};
  /// In nats for each effective point.
  double gain = -infinity;
};

/// Kittler and Illingworth's threshold: the one at which two normals fit best.
Cut best_cut(const Column& along, const Column& weights, double fewest) {
  const double total = weights.sum();
  Column standard = along - (along * weights).sum() / total;
  standard /= std::sqrt((standard.square() * weights).sum() / total);
  if (!standard.allFinite()) return {};
  std::array<Sums, bins> below{};
  for (Index i = 0; i < standard.size(); ++i) {
    const double z = standard[i];
    const double w = weights[i] / total;
    Sums& bin = below[static_cast<std::size_t>(
        std::clamp((z + span) * (bins / (2 * span)), 0.0, real(bins - 1)))];
    bin = bin + Sums{w, w * w, w * z, w * z * z};
  }
  std::array<Sums, bins> above = below;
  for (std::size_t b = 1; b < bins; ++b) {
    below[b] = below[b] + below[b - 1];
    above[bins - 1 - b] = above[bins - 1 - b] + above[bins - b];
  }
  Cut best;
  double threshold = 0;
  for (std::size_t b = 1; b < bins; ++b) {
    if (below[b - 1].points() < fewest || above[b].points() < fewest) continue;
    const double gain = below[b - 1].log_likelihood() + above[b].log_likelihood();
    if (gain <= best.gain) continue;
    best.gain = gain;
    threshold = real(b) * (2 * span / bins) - span;
  }
  best.sides = standard - threshold;
  return best;
}

struct Subtree {
  std::vector<Component> leaves;
  /// The log likelihood, less the price of the parameters.
  double score = 0;
};

class Tree {
 public:
  explicit Tree(const Cloud& cloud)
      : size_(cloud.size()),
        units_(moments_of(cloud.points, cloud.weights).covariance.diagonal().cwiseSqrt()) {}

  /// Cuts on until too few points are left, and then takes back the cuts that did not pay.
  [[nodiscard]] Subtree grow(const Cloud& cloud, int fruitless) const {  // NOLINT(*-no-recursion)
    const Moments moments = moments_of(cloud.points, cloud.weights);
    Subtree leaf = as_leaf(cloud, moments);
    if (fruitless > most_fruitless_cuts) return leaf;
    const Column sides = cut(cloud, moments, leaf.leaves[0]);
    std::array<std::vector<Index>, 2> rows;
    for (Index i = 0; i < sides.size(); ++i) rows[sides[i] < 0 ? 0 : 1].push_back(i);
    std::array<Cloud, 2> halves;
    double at_once = 0;
    for (std::size_t h = 0; h < 2; ++h) {
      halves[h] = {cloud.points(rows[h], Eigen::indexing::all), cloud.weights(rows[h])};
      if (effective_size(halves[h].weights) < fewest()) return leaf;
      at_once += as_leaf(halves[h], moments_of(halves[h].points, halves[h].weights)).score;
    }
    Subtree both;
    for (const Cloud& half : halves) {
      const Subtree branch = grow(half, at_once > leaf.score ? 0 : fruitless + 1);
      both.leaves.insert(both.leaves.end(), branch.leaves.begin(), branch.leaves.end());
      both.score += branch.score;
    }
    return both.score > leaf.score ? both : leaf;
  }

 private:
  [[nodiscard]] double fewest() const { return real(units_.size()) + 3; }

  [[nodiscard]] Subtree as_leaf(const Cloud& cloud, const Moments& moments) const {
    const double size = real(cloud.dimension());
    const double points = effective_size(cloud.weights);
    Component component = component_of(moments, cloud.size() / size_);
    // Akaike's price, with the correction for few points.
    const double price =
        size * (size + 3) / 2 / std::max(0.5, points - size - 2) + price_of_choice / points;
    const double score =
        std::log(component.weight) - price - root_of(component).diagonal().array().log().sum();
    return {{std::move(component)}, cloud.size() * score};
  }

  /// Across a gap if one shows along a likely direction. If not, across the longest axis, which is
  /// how a curve is best broken into pieces.
  [[nodiscard]] Column cut(const Cloud& cloud, const Moments& moments,
                           const Component& whole) const {
    const Index size = cloud.dimension();
    const Matrix gaps = cloud.points.rowwise() - moments.mean.transpose();
    const auto per_unit = units_.cwiseInverse().asDiagonal();
    const auto axes = math::spectrum(per_unit * moments.covariance * per_unit);
    const Column longest = gaps * (per_unit * axes.vectors.col(size - 1));

    Cut best{longest, price_of_choice / effective_size(cloud.weights)};
    const auto consider = [&](const Column& along) {
      Cut found = best_cut(along, cloud.weights, fewest());
      if (found.gain > best.gain) best = std::move(found);
    };
    for (Index i = 0; i < size; ++i) consider(gaps.col(i));
    if (size == 1) return best.sides;
    consider(longest);
    // Two clusters make the kurtosis least, or if one is slight greatest, along the line between.
    const Matrix white = math::solve_lower(root_of(whole), gaps.transpose()).transpose();
    const auto kurtoses = math::spectrum(
        moments_of(white, cloud.weights * white.rowwise().squaredNorm().array()).covariance);
    consider(white * kurtoses.vectors.col(0));
    consider(white * kurtoses.vectors.col(size - 1));
    return best.sides;
  }

  double size_;
  Eigen::VectorXd units_;
};

Mixture grown(const Cloud& cloud) {
  return refined({Tree(cloud).grow(cloud, 0).leaves, first_heavy, cloud.periods}, cloud,
                 steps_for_mixture);
}

}  // namespace

Fitted<Mixture> fit_mixture(const Cloud& cloud, const Mixture& known) {
  const auto score_of = [&](const Fitted<Mixture>& fitted) {
    return (cloud.weights * log_density(fitted.density, cloud.points)).sum() - fitted.parameters;
  };
  Fitted<Mixture> best = widened(grown(cloud), cloud);
  if (known.components.empty()) return best;
  double most = score_of(best);
  double last = -infinity;
  for (const double share : {32.0, 4.0, 1.0, 0.25}) {
    const double inertia = share * cloud.size() / real(known.components.size());
    Fitted<Mixture> other =
        widened(refined(known, cloud, steps_for_mixture, inertia), cloud, inertia);
    const double score = score_of(other);
    // With under a nat for each point to make up, less inertia may yet do.
    if (!(score > std::max(std::exchange(last, score), most - cloud.size()))) break;
    if (score > most) best = std::move(other);
    most = std::max(most, score);
  }
  return best;
}

Fitted<Mixture> fit_line(const Cloud& cloud) {
  const Mixture plain = grown(cloud);
  Mixture doubled{{}, plain.heavy};
  for (const Component& component : plain.components) {
    // Together they keep its mean and variance.
    for (const double side : {-0.6, 0.6}) {
      doubled.components.push_back({component.weight / 2,
                                    {component.centre[0] + side * component.root[0]},
                                    {0.8 * component.root[0]}});
    }
  }
  doubled = refined(std::move(doubled), cloud, steps_for_line);
  const double gain =
      (cloud.weights * (log_density(doubled, cloud.points) - log_density(plain, cloud.points)))
          .sum();
  return widened(gain > 3 * real(plain.components.size()) ? doubled : plain, cloud);
}

}  // namespace shingle::fit
