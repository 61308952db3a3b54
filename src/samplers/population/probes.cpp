#include "samplers/population/probes.hpp"

#include <algorithm>

#include "math/mixtures/mixture.hpp"
#include "math/stats/distributions.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

constexpr double scattered_share = 0.25;
// For each dimension, up to so many.
constexpr double most_dimensions_counted = 6;
constexpr double hot_draws = 300;
constexpr double scans = 150;
constexpr double scans_if_rugged = 600;
constexpr double halo_draws = 100;
// A spike in a slab is likeliest near the top, and a plain target has calls to spare for it.
constexpr double cold_draws = 200;
constexpr double cold_draws_if_plain = 7000;
// Of a component's own size.
constexpr Interval halo_stretches{1.5, 8};
constexpr double cold_stretch = 0.45;
constexpr double coordinates_in_scan = 2;
// In standard deviations.
constexpr double clear_separation = 10;
constexpr double least_step = 4;

double fraction_of(double value) { return std::max(value - std::floor(value), 1e-12); }

/// From all the components alike.
void draw_stretched(const Mixture& mixture, Interval stretches, std::size_t count, Rng& rng,
                    std::vector<double>& points) {
  for (std::size_t n = 0; n < count; ++n) {
    Mixture one{{mixture.components[n % mixture.components.size()]}, 0, mixture.periods};
    const double stretch =
        stretches.lower * std::pow(stretches.upper / stretches.lower, rng.uniform());
    for (double& entry : one.components[0].root) entry *= stretch;
    const std::size_t size = one.components[0].centre.size();
    points.resize(points.size() + size);
    draw(one, rng, MutableView(points).last(size));
  }
}

/// The same, but on a shifted lattice (Roberts's), which leaves a fifth as many holes the size of
/// a spike.
void draw_cold(const Mixture& mixture, std::size_t count, Rng& rng, std::vector<double>& points) {
  const Index size = std::ssize(mixture.components[0].centre);
  double ratio = 2;
  for (int step = 0; step < 40; ++step) ratio = std::pow(1 + ratio, 1 / real(size + 1));
  const Column steps = (Column::LinSpaced(size, 1, real(size)) * -std::log(ratio)).exp();
  Column shares = Column::NullaryExpr(size, [&] { return rng.uniform(); });
  for (std::size_t n = 0; n < count; ++n) {
    const Component& shape = mixture.components[n % mixture.components.size()];
    if (&shape == mixture.components.data()) shares = (shares + steps).unaryExpr(&fraction_of);
    const Eigen::VectorXd normals = shares.unaryExpr(&stats::normal_quantile);
    std::ranges::copy(
        as_vector(as_matrix(shape.centre, 1) + cold_stretch * root_of(shape) * normals),
        std::back_inserter(points));
  }
}

Column widths_of(const Component& shape) { return root_of(shape).rowwise().norm(); }

/// For each coordinate, the chance that a scan moves it: the more, the more the peaks differ in it.
Column chances_of_scan(const Mixture& fit, std::span<const Peak> strays) {
  const Component& main = *std::ranges::max_element(fit.components, {}, &Component::weight);
  const Index size = std::ssize(main.centre);
  Column chances = Column::Constant(size, std::min(0.5, coordinates_in_scan / real(size)));
  if (strays.empty()) return chances;
  Column separations = Column::Zero(size);
  for (const Peak& peak : strays) {
    const Matrix there =
        wrapped_towards(main.centre, fit.periods, as_matrix(peak.shape.centre, main.centre.size()));
    const Column gaps =
        (there.transpose() - as_matrix(main.centre, 1)).array().abs() / widths_of(main);
    separations += gaps / (gaps + clear_separation) / real(strays.size());
  }
  return separations.max(chances / 2);
}

/// A draw with some coordinates moved, to anywhere or by a step of any size.
void draw_scan(const Mixture& fit, const Proposal& region, const Column& chances, Rng& rng,
               std::vector<double>& points) {
  std::vector<double> anywhere;
  region.draw(1, rng, anywhere);
  points.resize(points.size() + anywhere.size());
  const MutableView point = MutableView(points).last(anywhere.size());
  draw(fit, rng, point);
  const Column widths = widths_of(nearest(fit, point));
  for (bool moved = false; !moved;) {
    for (const Conditional& each : region.map) {
      const std::size_t i = each.coordinate;
      const double width = widths[static_cast<Index>(i)];
      if (rng.uniform() > chances[static_cast<Index>(i)]) continue;
      moved = true;
      const double step = least_step * width *
                          std::pow(std::max(1.0, each.unit / least_step / width), rng.uniform());
      point[i] = rng.uniform() < 0.5 && std::isfinite(anywhere[i]) ? anywhere[i]
                                                                   : point[i] + step * rng.normal();
    }
  }
}

}  // namespace

std::vector<double> blind_probes(const Region& region, const Mixture& fit, double share, Rng& rng) {
  const auto count = [&](double part) {
    return static_cast<std::size_t>(ceiling(share * part * blind_draws));
  };
  std::vector<double> points;
  region.density.draw(count((1 - scattered_share) / region.breadth), rng, points);
  region.scatter(fit, count(scattered_share), rng, points);
  return points;
}

std::vector<double> guided_probes(const Region& region, const Mixture& fit, const Mixture& hot,
                                  std::span<const Peak> strays, double share, Rng& rng) {
  const auto count = [&](double whole) { return static_cast<std::size_t>(ceiling(share * whole)); };
  const std::size_t size = region.density.dimension();
  const double scale = std::min(real(size), most_dimensions_counted);
  std::vector<double> points;
  for (std::size_t n = hot.components.empty() ? 0 : count(scale * hot_draws); n > 0; --n) {
    points.resize(points.size() + size);
    draw(hot, rng, MutableView(points).last(size));
  }
  const Column chances = chances_of_scan(fit, strays);
  for (std::size_t n = count(scale * (strays.empty() ? scans : scans_if_rugged)); n > 0; --n)
    draw_scan(fit, region.density, chances, rng, points);
  draw_stretched(fit, halo_stretches, count(scale * halo_draws), rng, points);
  const bool plain = fit.components.size() == 1 && strays.empty() && size > 2;
  draw_cold(fit, count(plain ? cold_draws_if_plain : scale * cold_draws), rng, points);
  return points;
}

}  // namespace shingle::fit
