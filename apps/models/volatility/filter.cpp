#include "models/volatility/filter.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "math/stats/numeric.hpp"
#include "models/volatility/move.hpp"

namespace shingle::volatility {
namespace {

// So many normals are drawn at once, and stay in the fastest cache.
constexpr std::size_t normals_at_once = 2048;
// A return bounds the volatility from above only weakly, so the full curvature would give the
// highest states wild weights.
constexpr double trusted_curvature = 0.8;

float single(double value) { return static_cast<float>(std::clamp(value, -1e30, 1e30)); }

Outlook outlook_of(const Knot& knot) {
  return {single(knot.state), single(knot.slope),
          single(trusted_curvature * std::max(0.0, knot.curvature))};
}

/// Draws from a normal law tilted by the outlook, and returns the log of the tilt's mean.
double draw_first(double mean, double variance, const Outlook& outlook, std::span<float> states,
                  Rng& rng) {
  const double gap = mean - outlook.centre;
  const double slope = outlook.slope + gap * outlook.curvature;
  const double narrowing = 1 + variance * outlook.curvature;
  const float centre = single(mean - slope * variance / narrowing);
  const float sd = single(std::sqrt(variance / narrowing));
  if (variance > 0) rng.fill_normal(states);
  for (float& state : states) state = variance > 0 ? centre + sd * state : centre;
  return (square(slope) * variance / narrowing - gap * (outlook.slope + slope) -
          std::log(narrowing)) /
         2;
}

}  // namespace

template <class Watch>
double Filter::run(const Theta& theta, View returns, std::optional<double> start,
                   std::size_t particles, Rng& rng, bool looks_ahead, const Watch& watch) {
  // Single precision cannot tell a correlation nearer to 1 than this from 1.
  const float rho = std::clamp(single(theta.rho), -0.999999F, 0.999999F);
  const auto path = looks_ahead
                        ? smoother_.fit({theta.phi, theta.beta, rho, theta.sigma}, returns, start)
                        : std::span<const Knot>();
  Day day{single(theta.phi), single(theta.sigma), rho, 0, guided_};
  if (looks_ahead) day.after = outlook_of(path[0]);
  const double log_tilt =
      draw_first(start.value_or(0), start ? 0 : square(theta.sigma) / (1 - square(theta.phi)),
                 day.after, filter_.reset(particles), rng);

  const std::size_t days_at_once = std::max<std::size_t>(1, normals_at_once / particles);
  normals_.resize(days_at_once * particles);
  const double log_mean = filter_.run(
      0, returns.size(), rng,
      [&](std::size_t t, std::span<float> states, std::span<float> log_weights) {
        const std::size_t slot = t % days_at_once;
        if (slot == 0)
          rng.fill_normal(
              std::span(normals_).first(std::min(days_at_once, returns.size() - t) * particles));
        day.scaled = single(returns[t] / theta.beta);
        if (looks_ahead) {
          const Knot& knot = path[t + 1];
          day.mean = single(knot.shock + knot.step - knot.gain * path[t].state);
          day.slope = single(knot.gain);
          day.before = day.after;
          day.after = outlook_of(knot);
        }
        watch(states, false);
        move(day, std::span(normals_).subspan(slot * particles, particles), states, log_weights);
        watch(states, true);
      });
  const double shared =
      std::log(theta.beta) + std::log(2 * std::numbers::pi * (1 - square(rho))) / 2;
  return log_tilt + log_mean - real(returns.size()) * shared;
}

double Filter::run(const Theta& theta, View returns, std::optional<double> start,
                   std::size_t particles, Rng& rng) {
  return run(theta, returns, start, particles, rng, guided_, [](std::span<float>, bool) {});
}

std::vector<float> Filter::draw_filtered(const Theta& theta, View returns, std::size_t particles,
                                         Rng& rng) {
  std::vector<float> drawn;
  const auto watch = [&](std::span<float>, bool moved) {
    if (!moved) drawn.push_back(filter_.draw(rng));
  };
  if (!std::isfinite(run(theta, returns, {}, particles, rng, false, watch))) return {};
  drawn.push_back(filter_.draw(rng));
  return {drawn.begin() + 1, drawn.end()};
}

std::vector<float> Filter::draw_smoothed(const Theta& theta, View returns, std::size_t particles,
                                         Rng& rng) {
  std::vector<float> before;
  std::vector<float> after;
  const auto watch = [&](std::span<float> states, bool moved) {
    std::ranges::copy(states, std::back_inserter(moved ? after : before));
  };
  if (!std::isfinite(run(theta, returns, {}, particles, rng, guided_, watch))) return {};
  std::vector<float> path(returns.size());
  float state = filter_.draw(rng);
  for (std::size_t t = path.size(); t-- > 0;) {
    path[t] = state;
    const auto day = std::span(after).subspan(t * particles, particles);
    state = before[t * particles +
                   static_cast<std::size_t>(std::ranges::find(day, state) - day.begin())];
  }
  return path;
}

}  // namespace shingle::volatility
