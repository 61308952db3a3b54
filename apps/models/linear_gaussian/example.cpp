#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include <shingle/rng.hpp>

#include "models/linear_gaussian/series.hpp"

namespace shingle::linear_gaussian {
namespace {

constexpr std::size_t components = 20;
constexpr int last_time = 7;
constexpr double persistence = 0.7;
constexpr double state_noise = 0.05;
constexpr double observation_noise = 0.02;

std::string matrix_text(double diagonal, double elsewhere) {
  std::vector<std::string> rows;
  for (std::size_t i = 0; i < components; ++i) {
    std::vector<double> row(components, elsewhere);
    row[i] = diagonal;
    rows.push_back(fmt::format("[{:g}]", fmt::join(row, ",")));
  }
  return fmt::format("[{}]", fmt::join(rows, ",\n  "));
}

}  // namespace

Inputs example() {
  Rng rng(2015);
  std::vector<double> x(components);
  rng.fill_normal(x);
  std::string table = "t,y,noise_var";
  for (std::size_t j = 1; j <= components; ++j) table += fmt::format(",b{}", j);
  for (int t = 1; t <= last_time; ++t) {
    const double mean = std::reduce(x.begin(), x.end()) / components;
    for (double& value : x)
      value = persistence * (value - mean) + std::sqrt(state_noise) * rng.normal();
    // Each ordered pair once, spread evenly like the rounds of a league.
    for (std::size_t pair = components; pair < components * components; ++pair) {
      const std::size_t home = pair % components;
      const std::size_t away = (home + pair / components) % components;
      std::vector<int> loadings(components);
      loadings[home] = 2;
      loadings[away] = 1;
      table += fmt::format("\n{},{:.6f},{},{}", t,
                           2 * x[home] + x[away] + std::sqrt(observation_noise) * rng.normal(),
                           observation_noise, fmt::join(loadings, ","));
    }
  }
  return {.config_json = fmt::format(
              "{{\"transition\": {},\n \"state_noise\": {},\n"
              " \"prior_mean\": [{}],\n \"prior_cov\": {}}}\n",
              matrix_text(persistence * (1 - 1.0 / components), -persistence / components),
              matrix_text(state_noise, 0), fmt::join(std::vector<int>(components), ","),
              matrix_text(1, 0)),
          .files = {{"simulated-observations.csv", table + "\n"}}};
}

}  // namespace shingle::linear_gaussian
