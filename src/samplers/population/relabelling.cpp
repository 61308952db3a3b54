#include "samplers/population/relabelling.hpp"

#include <algorithm>

#include "math/mixtures/mixture.hpp"

namespace shingle::fit {
namespace {

constexpr std::size_t longest_lag = 32;
// Past so many, they are chosen at random.
constexpr std::size_t most_relabellings = 1000;
// In nats. The parts' priors may differ.
constexpr double most_fall = 15;

std::vector<Relabelling> some_relabellings(std::span<const std::size_t> kinds, Rng& rng) {
  std::vector<Relabelling> chosen;
  std::size_t seen = 0;
  const auto extend = [&](Relabelling each) {
    for (std::size_t i = each.first; i + each.lag < kinds.size() && kinds[i] == kinds[i + each.lag];
         i += each.step) {
      if (++each.count > each.lag && each.step == 1) return;
      if (each.step == 1 ? each.lag % each.count != 0 : each.count == 1) continue;
      const std::size_t place = ++seen <= most_relabellings ? chosen.size() : rng.below(seen);
      if (seen <= most_relabellings) chosen.emplace_back();
      if (place < chosen.size()) chosen[place] = each;
    }
  };
  for (std::size_t first = 0; first < kinds.size(); ++first) {
    for (std::size_t lag = 1; lag <= longest_lag; ++lag) {
      extend({first, lag, 1, 0});
      for (std::size_t step = lag + 1; step <= longest_lag; ++step) extend({first, lag, step, 0});
    }
  }
  return chosen;
}

}  // namespace

std::vector<double> Relabelling::of(View point) const {
  std::vector<double> image(point.begin(), point.end());
  for (std::size_t n = 0; n < count; ++n)
    std::swap(image[first + n * step], image[first + n * step + lag]);
  return image;
}

std::vector<Relabelling> near_symmetries(View point, double log_density,
                                         std::span<const std::size_t> kinds, const Runner& run,
                                         Rng& rng) {
  const std::vector<Relabelling> tried = some_relabellings(kinds, rng);
  std::vector<double> points;
  for (const Relabelling& each : tried)
    std::ranges::copy(each.of(point), std::back_inserter(points));
  std::vector<Relabelling> found;
  for (std::size_t i = 0; const double there : log_densities_at(points, run)) {
    if (there > log_density - most_fall) found.push_back(tried[i]);
    ++i;
  }
  return found;
}

std::vector<double> images(std::span<const Relabelling> relabellings, const Mixture& fit) {
  const auto height = [&](View point) {
    return log_density(fit, as_matrix(point, point.size()))[0];
  };
  std::vector<double> heights;
  for (const Component& component : fit.components) heights.push_back(height(component.centre));
  std::vector<double> points;
  for (std::size_t count = 0; const Relabelling& each : relabellings) {
    for (std::size_t k = 0; k < heights.size(); ++k) {
      const std::vector<double> image = each.of(fit.components[k].centre);
      if (height(image) > heights[k] - hidden_excess) continue;
      std::ranges::copy(image, std::back_inserter(points));
      if (++count == most_relabellings) return points;
    }
  }
  return points;
}

}  // namespace shingle::fit
