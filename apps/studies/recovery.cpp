// Draws the volatility model's parameters from their prior, simulates prices, and counts how often
// the 95% posterior intervals hold the truth. Usage: shingle-recovery SERIES RETURNS
#include <fmt/format.h>

#include "math/stats/numeric.hpp"
#include "models/volatility/volatility.hpp"
#include "truths/runs.hpp"

int main(int argc, char** argv) {
  using namespace shingle;
  if (argc != 3) return 2;
  // Narrower than the default priors, most of whose draws look like no market.
  const std::string priors =
      R"({"phi_range": [0.5, 0.98], "rho_range": [-0.8, 0.8], "sigma_scale": 0.4, "log_beta_sd": 0.5})";
  const std::array names = {"phi", "beta", "rho", "sigma"};
  std::array<double, names.size()> hits{};
  const std::uint64_t series = std::stoull(argv[1]);
  for (std::uint64_t seed = 1; seed <= series; ++seed) {
    Rng rng(seed, 79);
    const std::array truth = {std::lerp(0.5, 0.98, rng.uniform()),
                              0.01 * std::exp(0.5 * rng.normal()),
                              std::lerp(-0.8, 0.8, rng.uniform()), 0.4 * std::abs(rng.normal())};
    const std::string prices = volatility::simulate_prices({truth[0], truth[1], truth[2], truth[3]},
                                                           std::stoul(argv[2]), rng);
    const Result result =
        test::run_builtin("volatility", {.config_json = priors, .files = {{"simulated", prices}}},
                          {.accuracy = 0.02, .control = {.n_min = 3000}, .seed = seed});
    if (result.status != Status::met) return 1;
    for (std::size_t i = 0; i < names.size(); ++i)
      hits[i] += result[names[i]].q025 <= truth[i] && truth[i] <= result[names[i]].q975 ? 1 : 0;
  }
  for (std::size_t i = 0; i < names.size(); ++i)
    fmt::print("{}: {:.1f}% ± {:.1f}\n", names[i], 100 * hits[i] / real(series),
               100 * std::sqrt(0.05 * 0.95 / real(series)));
}
