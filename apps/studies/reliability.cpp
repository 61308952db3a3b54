// The calls that rare events take, at a relative bound of 10%. Usage:
//   shingle-reliability table FIRST_SEED SEEDS [NAME...]  a Markdown table
//   shingle-reliability BUDGET FIRST_SEED SEEDS [NAME...] the same under a budget, with a cheap
//   density shingle-reliability runs FIRST_SEED SEEDS NAME        the exact answer and each run, as
//   JSON
#include "truths/reliability.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/stopwatch.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

namespace {

using namespace shingle;
using test::Reliability;

struct Attempt {
  bool met;
  double estimate;
  double error;
  double calls_of_g;
  double densities;
  double seconds;
};

std::vector<Attempt> attempts_at(const Reliability& problem, std::uint64_t first, std::size_t seeds,
                                 std::optional<std::int64_t> budget = {}) {
  std::vector<Attempt> all;
  while (all.size() < seeds) {
    const io::Stopwatch watch;
    const auto [result, calls] = test::weigh_failure(
        problem.model, {.seed = first + all.size(), .max_calls = budget}, budget.has_value());
    const Estimate& found = result["P(g<0)"];
    all.push_back({result.status == Status::met, found.mean.value_or(unknown),
                   found.mcse.value_or(unknown), real(calls), real(result.counters.evaluations),
                   watch.seconds()});
  }
  return all;
}

double quantile_of(std::span<const Attempt> all, double Attempt::*figure, double share) {
  std::vector<stats::Weighted> values;
  for (const Attempt& each : all) values.push_back({each.*figure, 1});
  return stats::weighted_quantile(values, share);
}

void print_row(const Reliability& problem, std::span<const Attempt> all) {
  double met = 0;
  double covered = 0;
  double squares = 0;
  double worst = 1;
  for (const Attempt& each : all) {
    if (!each.met) continue;
    const double ratio = each.estimate / problem.probability;
    ++met;
    covered += std::abs(each.estimate - problem.probability) < 1.96 * each.error ? 1 : 0;
    squares += square(ratio - 1);
    worst = std::max({worst, ratio, 1 / ratio});
  }
  fmt::print(
      "| {} | {:.1e} | {} | {:.0f} | {:.0f} | {:.0f} | {:.1f}% | {:.1f}% | {:.2f} | {:.2f} |\n",
      problem.name, problem.probability, met, quantile_of(all, &Attempt::calls_of_g, 0.5),
      quantile_of(all, &Attempt::calls_of_g, 1), quantile_of(all, &Attempt::densities, 0.5),
      100 * std::sqrt(squares / met), 100 * covered / met, worst,
      quantile_of(all, &Attempt::seconds, 0.5));
  static_cast<void>(std::fflush(stdout));
}

void print_table(std::vector<std::string> names, std::uint64_t first, std::size_t seeds,
                 std::optional<std::int64_t> budget) {
  fmt::print(
      "| Problem | Truth | Met | Median calls of g | Most | Median densities | RMSE | Covered | "
      "Worst factor | Seconds |\n"
      "|---|---|---|---|---|---|---|---|---|---|\n");
  if (names.empty()) {
    for (const auto* all : {&test::reliability_problems(), &test::further_reliability_problems()})
      std::ranges::transform(*all, std::back_inserter(names), &Reliability::name);
  }
  for (const std::string& name : names)
    print_row(test::reliability(name), attempts_at(test::reliability(name), first, seeds, budget));
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const std::size_t seeds = std::stoul(words.at(2));
  const std::uint64_t first = std::stoul(words[1]);
  if (words[0] != "runs") {
    print_table({words.begin() + 3, words.end()}, first, seeds,
                words[0] == "table" ? std::nullopt : std::optional(std::stol(words[0])));
    return 0;
  }
  const Reliability& problem = test::reliability(words.at(3));
  nlohmann::json answer = {{"truth", problem.probability}};
  for (const Attempt& each : attempts_at(problem, first, seeds)) {
    answer["runs"].push_back(
        {{"estimate", each.estimate}, {"error", each.error}, {"calls", each.calls_of_g}});
  }
  fmt::print("{}\n", answer.dump());
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "shingle-reliability: {}\n", error.what());
  return 2;
}
