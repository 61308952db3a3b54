#include "models/catalogue.hpp"

#include <algorithm>

#include <shingle/detail/adapter.hpp>

#include "base/text.hpp"
#include "models/football/football.hpp"
#include "models/gamma.hpp"
#include "models/linear_gaussian/linear_gaussian.hpp"
#include "models/mixture.hpp"
#include "models/poisson.hpp"
#include "models/seven_state.hpp"
#include "models/volatility/path.hpp"
#include "models/volatility/volatility.hpp"

namespace shingle::models {
namespace {

Example football_example() {
  return {{.files = {{"simulated-league.csv", football::example_results()}}},
          Replay{Date(std::chrono::year(2024) / 7 / 1), std::chrono::days(7)}};
}

Example linear_gaussian_example() {
  return {linear_gaussian::example(), Replay{std::size_t{1900}, std::size_t{10}}, 0.0125};
}

Example volatility_example() {
  Rng rng(2014);
  const volatility::Theta truth{.phi = 0.9, .beta = 0.012, .rho = -0.5, .sigma = 0.35};
  return {{.files = {{"simulated-prices.csv", volatility::simulate_prices(truth, 300, rng)}}}};
}

Example mixture_example() {
  return {{.config_json = R"({"weights": [0.3, 0.7], "means": [[-2, 0], [2, 1]],)"
                          R"( "covariances": [[[1, 0], [0, 1]], [[1, 0.5], [0.5, 1]]]})"}};
}

Example default_constants() { return {}; }

}  // namespace

const std::vector<Entry>& catalogue() {
  static const std::vector<Entry> entries = {
      {"football", "Forecasts a league's final table from its results",
       "--data: results and fixtures with a date, two teams and the score",
       "rank[TEAM,K] (watched), strength[TEAM], six parameters", "paths, paper, random-walk",
       detail::load<football::Football>, football_example},
      {"linear-gaussian", "Smooths a linear Gaussian state-space model",
       "--config transition, state_noise, prior_mean, prior_cov; --data t,y,noise_var,b1..bd",
       "x[t,i] (watched)", "exact, paper, nuts, random-walk",
       detail::load<linear_gaussian::LinearGaussian>, linear_gaussian_example},
      {"volatility", "Calibrates stochastic volatility with leverage, by particle MCMC",
       "--data: dated prices; --config sets the priors",
       "phi, beta, rho, sigma (watched), volatility", "pseudo-marginal",
       detail::load<volatility::Volatility>, volatility_example, volatility::volatility_path},
      {"mixture", "A mixture of multivariate normals", "--config weights, means, covariances",
       "x[i] (watched)", "nuts, random-walk", detail::load<Mixture>, mixture_example},
      {"gamma", "A gamma distribution", "--config shape (4), scale (1)", "x[1] (watched)",
       "nuts, random-walk", detail::load<Gamma>, default_constants},
      {"poisson", "A Poisson distribution", "--config rate (14)", "x[1] (watched)",
       "random-walk, paper, gibbs", detail::load<Poisson>, default_constants},
      {"seven-state", "Seven states with a bottleneck at the fourth", "--config a (0.003)",
       "state[1] to state[7] (watched), x[1]", "importance, paper, gibbs, random-walk",
       detail::load<SevenState>, default_constants}};
  return entries;
}

const Entry& find(const std::string& name) {
  const auto found = std::ranges::find(catalogue(), name, &Entry::name);
  if (found != catalogue().end()) return *found;
  std::vector<std::string> names;
  for (const Entry& entry : catalogue()) names.push_back(entry.name);
  throw InputError("there is no built-in model " + io::quote(name) + io::suggest(name, names));
}

}  // namespace shingle::models
