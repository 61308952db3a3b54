// Gauss-Newton steps on the shocks, each by one pass backwards and one forwards, as in optimal
// control.
#include "models/volatility/smoother.hpp"

#include <algorithm>
#include <cmath>

#include "math/stats/numeric.hpp"

namespace shingle::volatility {
namespace {

constexpr int most_steps = 30;
constexpr int most_halvings = 8;
// The filter makes up for a path that is off by so little energy.
constexpr double close_enough = 0.25;

struct Problem {
  Theta theta;
  View returns;
  double tightness;
  /// Of the first state; 0 if that is given.
  double first_precision;

  /// Fills in each knot's derivatives and step. Returns the energy that the steps should save.
  [[nodiscard]] double look_back(std::span<Knot> path) const {
    const auto [phi, beta, rho, sigma] = theta;
    double saving = 0;
    path.back().slope = path.back().curvature = 0;
    for (std::size_t t = path.size() - 1; t > 0; --t) {
      Knot& knot = path[t];
      const double half = knot.standardised / 2;
      const double lean = rho + sigma * half;
      const double pull = tightness * (knot.standardised - rho * knot.shock);
      const double slope = knot.slope + 0.5;
      const double curvature = knot.curvature + std::max(0.0, pull * half / 2);
      const double by_shock = knot.shock - pull * lean + slope * sigma;
      const double by_both = phi * (tightness * lean * half + curvature * sigma);
      const double variance = 1 / (1 + tightness * square(lean) + curvature * square(sigma));
      knot.step = -by_shock * variance;
      knot.gain = -by_both * variance;
      saving -= by_shock * knot.step;
      path[t - 1].slope = phi * (slope - pull * half) + knot.gain * by_shock;
      path[t - 1].curvature =
          square(phi) * (tightness * square(half) + curvature) + knot.gain * by_both;
    }
    if (Knot& first = path[0]; first_precision > 0) {
      const double by_state = first.slope + first_precision * first.state;
      first.step = -by_state / (first.curvature + first_precision);
      saving -= by_state * first.step;
    }
    return saving / 2;
  }

  /// Takes this share of the steps, and returns the energy of the new path.
  [[nodiscard]] double go_forward(std::span<const Knot> from, double share,
                                  std::span<Knot> to) const {
    const auto [phi, beta, rho, sigma] = theta;
    to[0] = {from[0].state + share * from[0].step};
    double energy = first_precision * square(to[0].state);
    for (std::size_t t = 1; t < from.size(); ++t) {
      Knot& knot = to[t];
      knot.shock = from[t].shock + share * from[t].step +
                   from[t].gain * (to[t - 1].state - from[t - 1].state);
      knot.state = phi * to[t - 1].state + sigma * knot.shock;
      knot.standardised =
          returns[t - 1] / beta * std::exp(static_cast<float>(std::min(-knot.state / 2, 80.0)));
      energy += square(knot.shock) + knot.state +
                tightness * square(knot.standardised - rho * knot.shock);
    }
    return energy / 2;
  }
};

}  // namespace

std::span<const Knot> Smoother::fit(const Theta& theta, View returns, std::optional<double> start) {
  const Problem problem{theta, returns, 1 / (1 - square(theta.rho)),
                        start ? 0 : (1 - square(theta.phi)) / square(theta.sigma)};
  path_.resize(returns.size() + 1);
  trial_.assign(returns.size() + 1, {});
  trial_[0].state = start.value_or(0);
  double energy = problem.go_forward(trial_, 0, path_);
  for (int step = 0; problem.look_back(path_) > close_enough && step < most_steps; ++step) {
    double lower = infinity;
    for (int halvings = 0; halvings < most_halvings && !(lower < energy); ++halvings)
      lower = problem.go_forward(path_, std::ldexp(1, -halvings), trial_);
    if (!(lower < energy)) break;
    energy = lower;
    path_.swap(trial_);
  }
  return path_;
}

}  // namespace shingle::volatility
