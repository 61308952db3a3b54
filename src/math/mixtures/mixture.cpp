#include "math/mixtures/mixture.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "math/linear_algebra.hpp"
#include "math/simd/math.hpp"
#include "math/stats/draws.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

// Heavier than any exponential tail, such as a bound's, and yet near a normal in the middle.
constexpr double degrees = 4;
constexpr double least_heavy = 0.1;
// Of the largest peak, in nats. Further down, arithmetic would turn slow and then give zero.
constexpr double deepest = 600;
constexpr double crossing_share = 0.25;
// Of their mass. Neighbours on a ridge share far more, and separate modes far less.
constexpr double least_overlap = 0.002;

/// For each point and component. The densities are in units of exp(log_unit).
struct Terms {
  Eigen::ArrayXXd distances;
  Eigen::ArrayXXd normal;
  Eigen::ArrayXXd student;
  double log_unit = -infinity;
};

Matrix whitened(const Component& component, View periods, const Matrix& points) {
  const auto root = root_of(component);
  Matrix white = wrapped_towards(component.centre, periods, points);
  for (Index i = 0; i < points.cols(); ++i) {
    white.col(i).array() -= component.centre[static_cast<std::size_t>(i)];
    if (i > 0) white.col(i).noalias() -= white.leftCols(i) * root.row(i).head(i).transpose();
    white.col(i) *= 1 / root(i, i);
  }
  return white;
}

/// The place at which the shares, which add up to 1, pass a uniform draw.
template <class Share>
std::size_t choose(std::size_t count, const Share& share, Rng& rng) {
  std::size_t k = 0;
  for (double rest = rng.uniform(); k + 1 < count; ++k) {
    if ((rest -= share(k)) < 0) break;
  }
  return k;
}

std::size_t any_component(const Mixture& mixture, Rng& rng) {
  return choose(
      mixture.components.size(), [&](std::size_t k) { return mixture.components[k].weight; }, rng);
}

/// From the component's own units.
void colour(const Component& component, View periods, MutableView point) {
  for (std::size_t i = point.size(); i-- > 0;) {
    double gap = 0;
    for (std::size_t j = 0; j <= i; ++j) gap += component.root[j * point.size() + i] * point[j];
    const bool lost = !periods.empty() && periods[i] > 0 && std::abs(gap) > periods[i] / 2;
    point[i] = lost ? unknown : component.centre[i] + gap;
  }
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
  const double student_peak = std::exp(std::lgamma((degrees + size) / 2) -
                                       std::lgamma(degrees / 2) - size / 2 * std::log(degrees / 2));
  const double farthest = std::exp(deepest / (degrees + size));
  const auto blank = [&] { return Eigen::ArrayXXd(points.rows(), count); };
  Terms terms{squared_distances(mixture, points), blank(), blank(), log_peaks.maxCoeff()};
  const auto rows = static_cast<std::size_t>(points.rows());
  Column exponents;
  for (Index k = 0; k < count; ++k) {
    const double peak = std::exp(log_peaks[k] - terms.log_unit);
    const auto distances = terms.distances.col(k);
    exponents = -distances.min(deepest) / 2;
    simd::exp({exponents.data(), rows}, {terms.normal.col(k).data(), rows});
    terms.normal.col(k) *= (1 - mixture.heavy) * peak;
    terms.student.col(k) = mixture.heavy * peak * student_peak /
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
  squared_distances(mixture, as_matrix(point, point.size())).row(0).minCoeff(&k);
  return mixture.components[static_cast<std::size_t>(k)];
}

Eigen::ArrayXXd squared_distances(const Mixture& mixture, const Matrix& points) {
  Eigen::ArrayXXd all = Eigen::ArrayXXd::Zero(points.rows(), std::ssize(mixture.components));
  for (Index k = 0; const Component& component : mixture.components) {
    const Matrix white = whitened(component, mixture.periods, points);
    for (Index i = 0; i < white.cols(); ++i) all.col(k) += white.col(i).array().square();
    ++k;
  }
  return all;
}

void draw(const Mixture& mixture, Rng& rng, MutableView point) {
  const Component& chosen = mixture.components[any_component(mixture, rng)];
  double stretch = 1;
  if (rng.uniform() < mixture.heavy)
    stretch = std::sqrt(degrees / (2 * stats::draw_gamma(degrees / 2, rng)));
  for (double& value : point) value = stretch * rng.normal();
  colour(chosen, mixture.periods, point);
}

std::vector<double> draws_from(const Mixture& mixture, std::size_t count, Rng& rng) {
  const std::size_t size = mixture.components[0].centre.size();
  std::vector<double> points(count * size);
  for (std::size_t at = 0; at < points.size(); at += size)
    draw(mixture, rng, MutableView(points).subspan(at, size));
  return points;
}

void crank(const Mixture& mixture, View from, MutableView to, double stride, Rng& rng) {
  const Matrix here = as_matrix(from, from.size());
  const Terms terms = terms_of(mixture, here);
  const Column shares = (terms.normal + terms.student).row(0) / total_of(terms)[0];
  const auto share = [&](std::size_t k) { return shares[static_cast<Index>(k)]; };
  const std::size_t own = choose(mixture.components.size(), share, rng);
  const auto k = static_cast<Index>(own);
  // A Student density is a normal one of a random width, which is drawn given the point.
  double width = 1;
  if (rng.uniform() * (terms.normal(0, k) + terms.student(0, k)) < terms.student(0, k)) {
    width = std::sqrt((degrees + terms.distances(0, k)) /
                      (2 * stats::draw_gamma((degrees + real(from.size())) / 2, rng)));
  }
  const Matrix white = whitened(mixture.components[own], mixture.periods, here);
  for (Index i = 0; double& value : to)
    value = std::sqrt(1 - square(stride)) * white(0, i++) + stride * width * rng.normal();
  const std::size_t next = rng.uniform() < crossing_share ? any_component(mixture, rng) : own;
  colour(mixture.components[next], mixture.periods, to);
}

Mixture refined(Mixture mixture, const Cloud& cloud, int steps, double inertia) {
  const Mixture first = mixture;
  for (int step = 0; step < steps; ++step) {
    const Terms terms = terms_of(mixture, cloud.points);
    const Column per_density = cloud.weights / total_of(terms);
    double heavy = 0;
    for (Index k = 0; Component & component : mixture.components) {
      const auto root = root_of(first.components[static_cast<std::size_t>(k)]);
      const Column normal = terms.normal.col(k) * per_density;
      const Column student = terms.student.col(k) * per_density;
      const Column pulls = normal + student * (degrees + real(cloud.dimension())) /
                                        (degrees + terms.distances.col(k++));
      const double mass = normal.sum() + student.sum();
      const double points = effective_size(normal + student);
      heavy += student.sum();
      component.weight = mass / cloud.size();
      // It would only drift to other components' points.
      if (!(mass > 1)) continue;
      Moments moments =
          moments_of(wrapped_towards(component.centre, mixture.periods, cloud.points), pulls);
      moments.covariance =
          (points * pulls.sum() / mass * moments.covariance + inertia * root * root.transpose()) /
          (points + inertia);
      component = component_of(moments, component.weight);
    }
    mixture.heavy = std::max(least_heavy, heavy / cloud.size());
  }
  return mixture;
}

Fitted<Mixture> widened(Mixture mixture, const Cloud& cloud, double inertia) {
  const double size = real(cloud.dimension());
  const Eigen::ArrayXXd shares = responsibilities(mixture, cloud.points);
  double total = 0;
  double parameters = 0;
  for (Index k = 0; Component & component : mixture.components) {
    const double points = effective_size(shares.col(k++) * cloud.weights);
    const double stretch = std::sqrt(1 + (size + 3) / std::max(2.0, points + inertia - size));
    for (double& entry : component.root) entry *= stretch;
    // A slight component is the likeliest to have been underrated.
    total += component.weight += 3 / cloud.size();
    parameters += (size + 1) * (1 + size / 2 * (inertia > 0 ? points / (points + inertia) : 1));
  }
  for (Component& component : mixture.components) component.weight /= total;
  return {std::move(mixture), parameters};
}

std::vector<std::size_t> modes_of(const Mixture& mixture, const Cloud& cloud) {
  const Matrix shares = responsibilities(mixture, cloud.points).colwise() * cloud.weights.sqrt();
  const Matrix overlaps = shares.transpose() * shares;
  const Eigen::VectorXd masses = overlaps.rowwise().sum();
  std::vector<Index> all(mixture.components.size());
  std::iota(all.begin(), all.end(), 0);
  std::vector<std::size_t> modes(all.size());
  std::size_t count = 0;
  for (auto next = all.begin(), unreached = next; next != all.end(); ++next) {
    if (next == unreached) {
      ++count;
      ++unreached;
    }
    modes[static_cast<std::size_t>(*next)] = count - 1;
    unreached = std::partition(unreached, all.end(), [&](Index other) {
      return overlaps(*next, other) >= least_overlap * std::sqrt(masses[*next] * masses[other]);
    });
  }
  return modes;
}

}  // namespace shingle::fit
