#include "models/volatility/volatility.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/dates.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::volatility {
namespace {

constexpr std::size_t hidden = 4;
// Far above it a return vanishes in single precision, and the filter then gives absurd likelihoods.
constexpr double highest_beta = 1e9;

Theta theta_of(View x) { return {x[0], x[1], x[2], x[3]}; }

}  // namespace

std::vector<Parameter> Volatility::parameters() const {
  return {{"phi", priors_.phi},
          {"beta", {0, infinity}},
          {"rho", priors_.rho},
          {"sigma", {0, priors_.sigma_max}},
          {.name = "hidden_state", .role = Role::hidden, .latent = true}};
}

double Volatility::log_prior(View x) const {
  const auto [phi, beta, rho, sigma] = theta_of(x);
  const bool inside = priors_.phi.contains(phi) && std::abs(phi) < 1 && priors_.rho.contains(rho) &&
                      beta > 0 && beta < highest_beta && sigma > 0 && sigma <= priors_.sigma_max;
  if (!inside) return -infinity;
  return -(square(sigma / priors_.sigma_scale) +
           square(std::log(beta / priors_.beta_median) / priors_.log_beta_sd)) /
             2 -
         std::log(beta);
}

double Volatility::estimate_log_likelihood(MutableView x, std::size_t particles, Rng& rng) const {
  const double estimate = filter_.run(theta_of(x), returns_, {}, particles, rng);
  x[hidden] = filter_.draw(rng);
  return estimate;
}

void Volatility::start(MutableView x, Rng& rng) const {
  double typical = priors_.beta_median;
  for (const double value : returns_) typical += std::abs(value);
  x[0] = std::lerp(priors_.phi.lower, priors_.phi.upper, 0.3 + 0.65 * rng.uniform());
  const double offset = std::log(typical / real(returns_.size() + 1) / priors_.beta_median);
  x[1] = priors_.beta_median *
         std::exp(std::min(1.0, priors_.log_beta_sd) * (offset + 0.3 * rng.normal()));
  x[2] = std::lerp(priors_.rho.lower, priors_.rho.upper, 0.2 + 0.6 * rng.uniform());
  x[3] = std::min(priors_.sigma_max, priors_.sigma_scale) * (0.1 + 0.6 * rng.uniform());
  x[hidden] = 0;
}

std::vector<Quantity> Volatility::quantities() {
  return {{.name = "volatility", .role = Role::shown, .range = {0, infinity}}};
}

void Volatility::derive(View x, MutableView quantities, Rng& /*rng*/) {
  quantities[0] = x[1] * std::exp(x[hidden] / 2);
}

Change Volatility::since(const Volatility& earlier) const {
  const std::size_t known = earlier.returns_.size();
  if (known > returns_.size() || !std::ranges::equal(earlier.returns_, returns_.first(known)))
    return Change::restart();
  // A short filter from the sample's own hidden state gives both its weight and its next state.
  return Change::transit(
      [this, news = returns_.subspan(known)](View from, MutableView to, Rng& rng) {
        const std::size_t particles = 16 * (1 + std::min<std::size_t>(news.size() / 256, 15));
        const double log_weight = filter_.run(theta_of(from), news, from[hidden], particles, rng);
        std::ranges::copy(from, to.begin());
        to[hidden] = filter_.draw(rng);
        return log_weight;
      });
}

std::vector<std::string> Volatility::warnings() const {
  std::vector<std::string> lines;
  if (!leaps_.empty()) {
    const auto [date, factor] = leaps_[0];
    lines.push_back(fmt::format(
        "the price {} {:.2g}-fold on {}{}. If that was a split, the estimates are wrong: give "
        "adjusted prices",
        factor < 1 ? "fell" : "rose", std::max(factor, 1 / factor), io::iso(date),
        leaps_.size() > 1 ? fmt::format(", and leapt on {} more days", leaps_.size() - 1) : ""));
  }
  if (!halts_.empty()) {
    lines.push_back(fmt::format(
        "the price stood still from {} to {}{}. Such days are left out, as if nothing was traded",
        io::iso(halts_[0].first), io::iso(halts_[0].last),
        halts_.size() > 1 ? fmt::format(", and {} more times", halts_.size() - 1) : ""));
  }
  if (const auto zeros = std::ranges::count_if(returns_, is_still);
      10 * zeros > std::ssize(returns_)) {
    lines.push_back(
        fmt::format("{} of the {} returns are zero, which this model explains by a volatility near "
                    "zero. Drop the days on which nothing was traded",
                    zeros, returns_.size()));
  }
  return lines;
}

}  // namespace shingle::volatility
