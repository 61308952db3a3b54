#include "samplers/population/coverage.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/population/stacking.hpp"

namespace shingle::fit {
namespace {

// An excess counts from so many nats, or so many times the median size of the sample's.
constexpr double slight_excess = 1;
constexpr double usual_excesses = 5;

}  // namespace

Norms norms_of(const Proposal& fit, const Evaluated& sample, const Column& weights) {
  const Column ratios = sample.log_densities - log_density(fit, sample.points);
  const double usual = median_of(ratios, weights);
  return {usual,
          std::clamp(usual_excesses * median_of((ratios - usual).abs(), weights), slight_excess,
                     hidden_excess),
          median_of(sample.log_densities, weights)};
}

double log_volume(const Component& shape) {
  return real(shape.centre.size()) / 2 * std::log(2 * std::numbers::pi) +
         root_of(shape).diagonal().array().log().sum();
}

Coverage::Coverage(Proposal fit, const Norms& norms, std::span<const Peak> peaks)
    : fit_(std::move(fit)),
      norms_(norms),
      shapes_(fit_.mixture),
      heights_(std::ssize(shapes_.components)),
      peaks_{{}, 0.1, fit_.periods} {
  for (Index k = 0; const Component& shape : shapes_.components)
    heights_[k++] = norms_.log_evidence + std::log(shape.weight) - log_volume(shape);
  for (const Peak& peak : peaks) add(peak);
}

void Coverage::add(const Peak& peak) {
  shapes_.components.push_back(peak.shape);
  heights_.conservativeResize(heights_.size() + 1);
  heights_.tail(1) = peak.log_density;
  const double before = std::exchange(peaks_log_mass_, log_add(peaks_log_mass_, peak.log_mass));
  for (Component& each : peaks_.components) each.weight *= std::exp(before - peaks_log_mass_);
  peaks_.components.emplace_back(peak.shape).weight = std::exp(peak.log_mass - peaks_log_mass_);
}

Column Coverage::excess(const Evaluated& at) const {
  Column expected = norms_.log_evidence + log_density(fit_, at.points);
  if (!peaks_.components.empty())
    expected = expected.max(peaks_log_mass_ + log_density(peaks_, at.points));
  return at.log_densities - expected;
}

double Coverage::excess(View point, double log_density) const {
  return excess({as_matrix(point, point.size()), Column::Constant(1, log_density)})[0];
}

bool Coverage::misses(View point, double log_density) const {
  return excess(point, log_density) > norms_.least_excess;
}

bool Coverage::lies_apart(View point) const {
  return squared_distances(shapes_, as_matrix(point, point.size())).minCoeff() >
         4 * real(point.size()) + 25;
}

bool Coverage::holds(View point, double log_density) const {
  const double size = real(point.size());
  return squared_distances(shapes_, as_matrix(point, point.size())).minCoeff() < 2 * size + 2 &&
         Interval{-2 * hidden_excess - size, norms_.least_excess}.contains(
             excess(point, log_density));
}

}  // namespace shingle::fit
