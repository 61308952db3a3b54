#include "math/mixtures/mixture.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "math/linear_algebra.hpp"
#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

// Heavier than any exponential tail, such as a bound's, and yet near a normal in the middle.
constexpr double degrees = 4;
constexpr double least_heavy = 0.1;
// Of the largest peak, in nats. Further down, arithmetic would turn slow and then give zero.
constexpr double deepest = 600;
// In effective points: what a component's last shape counts for, so that it cannot collapse.
constexpr double inertia = 1;
// Of their mass. Neighbours on a ridge share far more, and separate modes far less.
constexpr double least_overlap = 0.002;

/// For each point and component. The densities are in units of exp(log_unit).
struct Terms {
  Eigen::ArrayXXd distances;
  Eigen::ArrayXXd normal;
  Eigen::ArrayXXd student;
  double log_unit = -infinity;
};

Column squared_distances(const Component& component, const Matrix& points) {
  const auto root = root_of(component);
  Matrix white(points.rows(), points.cols());
  Column total = Column::Zero(points.rows());
  for (Index i = 0; i < points.cols(); ++i) {
    white.col(i).array() = points.col(i).array() - component.centre[static_cast<std::size_t>(i)];
    for (Index j = 0; j < i; ++j) white.col(i) -= root(i, j) * white.col(j);
    white.col(i) *= 1 / root(i, i);
    total += white.col(i).array().square();
  }
  return total;
}

/// base^(halves / 2), which by products is several times as fast as by logarithms.
Column to_halves(Column base, Index halves) {
  Column power = halves % 2 == 0 ? Column(Column::Ones(base.size())) : Column(base.sqrt());
  for (Index rest = halves / 2; rest > 0; rest /= 2) {
    if (rest % 2 == 1) power *= base;
    if (rest > 1) base *= base;
  }
  return power;
}

Terms terms_of(const Mixture& mixture, const Matrix& points) {
  const double size = real(points.cols());
  const Index count = std::ssize(mixture.components);
  Column log_peaks(count);
  for (Index k = 0; const Component& component : mixture.components) {
    log_peaks[k++] = std::log(component.weight) -
                     root_of(component).diagonal().array().log().sum() -
                     size / 2 * std::log(2 * std::numbers::pi);
  }
  const double student_peak = std::tgamma((degrees + size) / 2) / std::tgamma(degrees / 2) /
                              std::pow(degrees / 2, size / 2);
  const double farthest = std::exp(deepest / (degrees + size));
  const auto blank = [&] { return Eigen::ArrayXXd(points.rows(), count); };
  Terms terms{blank(), blank(), blank(), log_peaks.maxCoeff()};
  const auto rows = static_cast<std::size_t>(points.rows());
  Column exponents;
  for (Index k = 0; const Component& component : mixture.components) {
    const double peak = std::exp(log_peaks[k] - terms.log_unit);
    terms.distances.col(k) = squared_distances(component, points);
    const auto distances = terms.distances.col(k);
    exponents = -distances.min(deepest) / 2;
    simd::exp({exponents.data(), rows}, {terms.normal.col(k).data(), rows});
    terms.normal.col(k) *= (1 - mixture.heavy) * peak;
    terms.student.col(k++) = mixture.heavy * peak * student_peak /
                             to_halves((1 + distances / degrees).min(farthest),
                                       static_cast<Index>(degrees) + points.cols());
  }
  return terms;
}

Column total_of(const Terms& terms) {
  Column total = Column::Zero(terms.normal.rows());
  for (Index k = 0; k < terms.normal.cols(); ++k)
    total += terms.normal.col(k) + terms.student.col(k);
  return total;
}

}  // namespace

Component component_of(const Moments& moments, double weight) {
  Matrix scale = moments.covariance;
  // Rounding must not make it singular, nor a coordinate in which all the points agree.
  scale.diagonal().array() +=
      1e-12 * scale.diagonal().array() + 1e-28 * moments.mean.array().square() + 1e-200;
  const Matrix root = math::cholesky_or_diagonal(scale);
  return {weight, as_vector(moments.mean), as_vector(root.reshaped())};
}

Eigen::Map<const Matrix> root_of(const Component& component) {
  return {component.root.data(), std::ssize(component.centre), std::ssize(component.centre)};
}

Column log_density(const Mixture& mixture, const Matrix& points) {
  const Terms terms = terms_of(mixture, points);
  const Column totals = total_of(terms);
  Column logs(totals.size());
  const auto rows = static_cast<std::size_t>(totals.size());
  simd::log({totals.data(), rows}, {logs.data(), rows});
  return totals.isNaN().select(unknown, logs + terms.log_unit);
}

Eigen::ArrayXXd responsibilities(const Mixture& mixture, const Matrix& points) {
  const Terms terms = terms_of(mixture, points);
  return (terms.normal + terms.student).colwise() / total_of(terms);
}

const Component& nearest(const Mixture& mixture, View point) {
  Index k = 0;
  responsibilities(mixture, as_matrix(point, point.size())).row(0).maxCoeff(&k);
  return mixture.components[static_cast<std::size_t>(k)];
}

void draw(const Mixture& mixture, Rng& rng, MutableView point) {
  auto chosen = mixture.components.begin();
  for (double rest = rng.uniform(); chosen + 1 != mixture.components.end(); ++chosen) {
    if ((rest -= chosen->weight) < 0) break;
  }
  double stretch = 1;
  if (rng.uniform() < mixture.heavy) {
    static_assert(degrees == 4, "a chi-square is drawn as the sum of two exponentials");
    const double first = rng.uniform();
    stretch = std::sqrt(degrees / (-2 * std::log(first * rng.uniform())));
  }
  std::ranges::copy(chosen->centre, point.begin());
  for (std::size_t j = 0; j < point.size(); ++j) {
    const double white = stretch * rng.normal();
    for (std::size_t i = j; i < point.size(); ++i)
      point[i] += chosen->root[j * point.size() + i] * white;
  }
}

Mixture refined(Mixture mixture, const Cloud& cloud, int steps) {
  for (int step = 0; step < steps; ++step) {
    const Terms terms = terms_of(mixture, cloud.points);
    const Column per_density = cloud.weights / total_of(terms);
    double heavy = 0;
    for (Index k = 0; Component & component : mixture.components) {
      const Column normal = terms.normal.col(k) * per_density;
      const Column student = terms.student.col(k) * per_density;
      const Column pulls = normal + student * (degrees + real(cloud.dimension())) /
                                        (degrees + terms.distances.col(k++));
      const double mass = normal.sum() + student.sum();
      const double points = effective_size(normal + student);
      heavy += student.sum();
      Moments moments = moments_of(cloud.points, pulls);
      moments.covariance = (points * pulls.sum() / mass * moments.covariance +
                            inertia * root_of(component) * root_of(component).transpose()) /
                           (points + inertia);
      component = component_of(moments, mass / cloud.size());
    }
    mixture.heavy = std::max(least_heavy, heavy / cloud.size());
  }
  return mixture;
}

Fitted<Mixture> widened(Mixture mixture, const Cloud& cloud) {
  const double size = real(cloud.dimension());
  const Eigen::ArrayXXd shares = responsibilities(mixture, cloud.points);
  const double count = real(shares.cols());
  double total = 0;
  for (Index k = 0; Component & component : mixture.components) {
    const double points = effective_size(shares.col(k++) * cloud.weights);
    const double stretch = std::sqrt(1 + (size + 3) / std::max(2.0, points - size));
    for (double& entry : component.root) entry *= stretch;
    // A slight component is the likeliest to have been underrated.
    total += component.weight += 3 / cloud.size();
  }
  for (Component& component : mixture.components) component.weight /= total;
  return {std::move(mixture), count * (size + 1) * (size + 2) / 2};
}

bool has_gaps(const Mixture& mixture, const Cloud& cloud) {
  const Matrix shares = responsibilities(mixture, cloud.points).colwise() * cloud.weights.sqrt();
  const Matrix overlaps = shares.transpose() * shares;
  const Eigen::VectorXd masses = overlaps.rowwise().sum();
  std::vector<Index> all(mixture.components.size());
  std::iota(all.begin(), all.end(), 0);
  auto unreached = all.begin() + 1;
  for (auto next = all.begin(); next != unreached; ++next) {
    unreached = std::partition(unreached, all.end(), [&](Index other) {
      return overlaps(*next, other) >= least_overlap * std::sqrt(masses[*next] * masses[other]);
    });
  }
  return unreached != all.end();
}

}  // namespace shingle::fit
