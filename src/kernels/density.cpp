#include "kernels/density.hpp"

#include <algorithm>

#include "stats/numeric.hpp"

namespace shingle::kernels {

void BadPoints::note_refusal(View x, double log_density) {
  // With the usual chains, enough to show a wall that a hundredth of the refusals come from.
  constexpr std::size_t most_points = 32;
  constexpr std::size_t most_numbers = 8192;
  const std::size_t room = std::clamp<std::size_t>(most_numbers / x.size(), 1, most_points);
  Evaluation& slot = refused.size() < room ? refused.emplace_back() : refused[refusals % room];
  ++refusals;
  slot.point.assign(x.begin(), x.end());
  slot.log_density = log_density;
}

double Density::operator()(View x) const {
  return guard_density(x, [&] { return target_->log_density(x); });
}

double Density::operator()(View x, MutableView gradient) const {
  return guard_density(x, [&] {
    const double value = target_->log_density_and_gradient(x, gradient);
    // Any gradient leaves a chain exact, whereas a refusal would cut off a valid density.
    std::ranges::replace_if(
        gradient, [](double g) { return !std::isfinite(g); }, 0.0);
    return value;
  });
}

}  // namespace shingle::kernels
