#include "models/volatility/filter.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "models/volatility/move.hpp"
#include "stats/numeric.hpp"

namespace shingle::volatility {
namespace {

// So many normals are drawn at once, and stay in the fastest cache.
constexpr std::size_t normals_at_once = 2048;

/// Finds the likeliest shock given the return, for a particle at `x`, by Gauss-Newton steps, and
/// how it shifts for particles nearby.
void guide(Day& day, float x) {
  const float tightness = 1 / ((1 - day.rho) * (1 + day.rho));
  float shock = 0;
  float u = day.scaled * std::exp(-day.phi * x / 2);
  float lean = 0;
  float precision = 1;
  for (int step = 0; step < 30; ++step) {
    lean = day.rho + day.sigma * u / 2;
    precision = 1 + tightness * lean * lean;
    const float change =
        std::clamp((tightness * lean * (u - day.rho * shock) - shock - day.sigma / 2) / precision,
                   -1 / day.sigma, 1 / day.sigma);
    shock += change;
    const float decay =
        day.sigma * change / 2;  // at most 1/2, so a short series does for its exponential
    u *= 1 - decay * (1 - decay / 2 * (1 - decay / 3));
    if (std::abs(change) < 0.3F) break;
  }
  const float slope = -tightness * lean * u * day.phi / (2 * precision);
  if (!std::isfinite(shock + slope + precision)) return;
  day.slope = slope;
  day.mean = shock - slope * x;
}

}  // namespace

double Filter::run(const Theta& theta, View returns, std::optional<double> start,
                   std::size_t particles, Rng& rng) {
  const std::span<float> first = filter_.reset(particles);
  if (start) {
    std::ranges::fill(first, static_cast<float>(*start));
  } else {
    rng.fill_normal(first);
    const auto sd = static_cast<float>(theta.sigma / std::sqrt(1 - square(theta.phi)));
    for (float& state : first) state *= sd;
  }
  const std::size_t days_at_once = std::max<std::size_t>(1, normals_at_once / particles);
  normals_.resize(days_at_once * particles);
  // Single precision cannot tell a correlation nearer to 1 than this from 1.
  const float rho = std::clamp(static_cast<float>(theta.rho), -0.999999F, 0.999999F);

  const double log_mean = filter_.run(
      0, returns.size(), rng,
      [&](std::size_t t, std::span<float> states, std::span<float> log_weights) {
        const std::size_t slot = t % days_at_once;
        if (slot == 0)
          rng.fill_normal(
              std::span(normals_).first(std::min(days_at_once, returns.size() - t) * particles));
        Day day{static_cast<float>(theta.phi), static_cast<float>(theta.sigma), rho,
                static_cast<float>(returns[t] / theta.beta), guided_};
        if (guided_) guide(day, average(states));
        move(day, std::span(normals_).subspan(slot * particles, particles), states, log_weights);
      });
  const double shared =
      std::log(theta.beta) + std::log(2 * std::numbers::pi * (1 - square(rho))) / 2;
  return log_mean - real(returns.size()) * shared;
}

}  // namespace shingle::volatility
