// Hallgren and Koski's experiments: a cover, one long chain and independent chains at equal cost,
// each over many seeds. The error is the paper's: the largest absolute error among some
// probabilities. The paper does not print its mixtures, so these two are our own. Prints a Markdown
// table.
#include <fmt/format.h>

#include <algorithm>

#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace {

using namespace shingle;
using namespace shingle::test;

constexpr std::uint64_t seeds = 41;

struct Experiment {
  std::string title;
  std::string model;
  std::string config;
  std::string kernel;
  Cover cover;
  /// Of all chains together, warm-up and pilot run included.
  std::int64_t steps;
  /// With the paper's kernels there is nothing to tune, and so no warm-up.
  std::optional<std::int64_t> burn_in;
  /// Events, or names of estimates, with their exact probabilities.
  std::vector<std::pair<std::string, double>> truths = {};
};

/// The median error, counting a run that gave no estimate as 1, and how many runs gave no error
/// bar.
std::string measure(const Experiment& experiment, const Cover& cover,
                    std::optional<std::size_t> chains) {
  // The bound is always met, so the budget is spent on reaching an N_MIN that it cannot.
  Options options{.accuracy = 1,
                  .cover = cover,
                  .control = {.n_min = experiment.steps},
                  .kernel = experiment.kernel,
                  .chains = chains,
                  .thin = 1,
                  .burn_in = experiment.burn_in,
                  .max_steps = experiment.steps};
  const auto is_event = [](const std::string& name) { return name.find('<') != std::string::npos; };
  for (const auto& [name, truth] : experiment.truths) {
    if (is_event(name)) options.events.push_back(name);
  }
  std::vector<double> errors;
  int doubted = 0;
  for (options.seed = 1; options.seed <= seeds; ++*options.seed) {
    const Result result =
        run_builtin(experiment.model, {.config_json = experiment.config}, options);
    double& error = errors.emplace_back();
    for (const auto& [name, truth] : experiment.truths) {
      error = std::max(
          error,
          std::abs(result[is_event(name) ? "P(" + name + ")" : name].mean.value_or(truth + 1) -
                   truth));
    }
    doubted += result.estimates.back().mcse ? 0 : 1;
  }
  std::ranges::sort(errors);
  return fmt::format("{:.2g} ({})", errors[seeds / 2], doubted);
}

Experiment seven_states(const std::string& kernel, std::int64_t steps) {
  Experiment experiment{"Seven states, a = 0.003, " + kernel + " kernel",
                        "seven-state",
                        R"({"a": 0.003})",
                        kernel,
                        cover_of({"x[1]=1:4,4:7"}),
                        steps,
                        0};
  for (const double mass : seven_state_law(0.003))
    experiment.truths.emplace_back(fmt::format("state[{}]", experiment.truths.size() + 1), mass);
  return experiment;
}

/// Three unit normals, centred on the diagonal, with parts cut along `cuts` coordinates.
Experiment mixture(std::size_t dimension, std::size_t cuts, std::size_t parts, std::int64_t steps) {
  std::vector<std::string> rows;
  for (std::size_t i = 0; i < dimension; ++i) {
    std::vector<int> row(dimension);
    row[i] = 1;
    rows.push_back(fmt::format("[{}]", fmt::join(row, ",")));
  }
  const auto centre = [&](double at) {
    return fmt::format("[{}]", fmt::join(std::vector<double>(dimension, at), ","));
  };
  Experiment experiment{
      fmt::format("{}-D mixture, {} parts", dimension, parts),
      "mixture",
      fmt::format(
          R"({{"weights":[0.3,0.5,0.2],"means":[{0},{1},{2}],"covariances":[[{3}],[{3}],[{3}]]}})",
          centre(-1.5), centre(0), centre(2), fmt::join(rows, ",")),
      "random-walk",
      {.kind = Cover::Kind::quantiles, .parts = parts},
      steps,
      {}};
  for (std::size_t i = 1; i <= cuts; ++i) experiment.cover.over.push_back(fmt::format("x[{}]", i));
  for (const double x : {-1, 0, 1, 2}) {
    experiment.truths.emplace_back(
        fmt::format("x[1]<{}", x),
        0.3 * normal_below(x + 1.5) + 0.5 * normal_below(x) + 0.2 * normal_below(x - 2));
  }
  return experiment;
}

}  // namespace

int main() {
  Experiment gamma{"Gamma(4, 1), the paper's cover",
                   "gamma",
                   "{}",
                   "random-walk",
                   cover_of({"x[1]=0:3.55,3.45:7.55,7.45:inf"}),
                   60'000,
                   500};
  for (const double x : {2, 4, 6, 8})
    gamma.truths.emplace_back(fmt::format("x[1]<{}", x), gamma4_below(x));
  Experiment poisson{"Poisson(14), split at 14",     "poisson", "{}", "paper",
                     cover_of({"x[1]=0:14,14:inf"}), 2000,      0};
  for (const int k : {8, 11, 14, 17, 20})
    poisson.truths.emplace_back(fmt::format("x[1]<{}.5", k), poisson_below(14, k));

  fmt::print(
      "| Experiment | Steps | Cover | One chain | 8 independent chains |\n|---|---|---|---|---|\n");
  for (const Experiment& experiment :
       {gamma, poisson, seven_states("paper", 20'000), seven_states("paper", 500'000),
        seven_states("importance", 20'000), mixture(2, 2, 4, 200'000),
        mixture(5, 4, 16, 1'000'000)}) {
    fmt::print("| {} | {} | {} | {} | {} |\n", experiment.title,
               fmt::group_digits(experiment.steps), measure(experiment, experiment.cover, {}),
               measure(experiment, {}, 1), measure(experiment, {}, 8));
    static_cast<void>(std::fflush(stdout));
  }
}
