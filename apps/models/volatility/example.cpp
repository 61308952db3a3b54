#include <fmt/format.h>

#include <cmath>

#include "base/dates.hpp"
#include "math/stats/numeric.hpp"
#include "models/volatility/volatility.hpp"

namespace shingle::volatility {

std::string simulate_prices(const Theta& theta, std::size_t returns, Rng& rng) {
  const Date first = std::chrono::year(2024) / 1 / 1;
  double state = theta.sigma / std::sqrt(1 - square(theta.phi)) * rng.normal();
  double price = 100;
  std::string table = "Date,Close\n";
  for (std::size_t day = 0; day <= returns; ++day) {
    table += fmt::format("{},{:.12g}\n", io::iso(first + std::chrono::days(day)), price);
    const double shock = rng.normal();
    state = theta.phi * state + theta.sigma * shock;
    price *= std::exp(theta.beta * std::exp(state / 2) *
                      (theta.rho * shock + std::sqrt(1 - square(theta.rho)) * rng.normal()));
  }
  return table;
}

}  // namespace shingle::volatility
