// How often a run under a small budget is `met`, and whether its errors are true.
// Usage: shingle-emulated FIRST SEEDS BUDGET FOLDER [NAME...]
// A budget of 0 stands for each target's own. The folder has the public data, and may be "".
#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "math/stats/numeric.hpp"
#include "truths/dear.hpp"

namespace {

using namespace shingle;

constexpr double errors_if_wrong = 4.5;
constexpr std::uint64_t least_seeds_for_quantiles = 100;

struct Coverage {
  double tried = 0;
  double covered = 0;
  bool wrong = false;

  void add(double errors_off) {
    ++tried;
    covered += std::abs(errors_off) < 1.96 ? 1 : 0;
    wrong = wrong || !(std::abs(errors_off) < errors_if_wrong);
  }
  [[nodiscard]] std::string share() const {
    return tried > 0 ? fmt::format("{:.1f}%", 100 * covered / tried) : "";
  }
};

/// Of each quantile, in its own errors and those of a long run of the sampler `fitted`.
void add_quantiles(Coverage& coverage, const Result& result, const Result& reference) {
  for (std::size_t q = 0; q < reference.estimates.size(); ++q) {
    for (std::size_t j = 0; const Quantile& known : reference.estimates[q].quantiles) {
      const Quantile& found = result.estimates[q].quantiles.at(j++);
      coverage.add((found.value - known.value) /
                   std::hypot(found.mcse.value_or(0), known.mcse.value_or(0)));
    }
  }
}

void study(const test::Dear& target, std::uint64_t first, std::uint64_t seeds,
           std::int64_t budget) {
  Coverage means;
  Coverage quantiles;
  Coverage evidence;
  const Result reference = seeds < least_seeds_for_quantiles
                               ? Result()
                               : run(target.model, {.seed = 0, .accuracy_sd = 0.003});
  std::vector<std::int64_t> calls;
  int met = 0;
  int wrong = 0;
  double all_calls = 0;
  const auto start = std::chrono::steady_clock::now();
  for (std::uint64_t seed = first; seed < first + seeds; ++seed) {
    const Result result = target.run({.seed = seed, .max_calls = budget}, calls.emplace_back());
    all_calls += real(calls.back());
    if (result.status != Status::met) continue;
    ++met;
    means.wrong = evidence.wrong = false;
    for (std::size_t i = 0; const Estimate& estimate : result.estimates)
      means.add((estimate.mean.value_or(unknown) - target.means[i++]) / estimate.mcse.value_or(0));
    add_quantiles(quantiles, result, reference);
    if (const auto found = result.log_evidence)
      evidence.add((found->mean - target.log_evidence) / found->mcse);
    wrong += means.wrong || evidence.wrong ? 1 : 0;
  }
  const std::chrono::duration<double, std::milli> time = std::chrono::steady_clock::now() - start;
  std::ranges::sort(calls);
  fmt::print("| {} | {} | {} | {} | {} | {} | {} | {} | {} | {:.1f} |\n", target.name, budget,
             seeds, met, wrong, calls[calls.size() / 2], means.share(), quantiles.share(),
             evidence.share(), time.count() / all_calls);
  static_cast<void>(std::fflush(stdout));
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  std::vector<test::Dear> targets;
  for (const auto& some :
       {test::posteriors_to_emulate(words.at(3)), test::simulators_to_emulate(words[3]),
        test::shapes_to_emulate(), test::further_shapes_to_emulate(), test::poorly_approximated()})
    std::ranges::copy(some, std::back_inserter(targets));
  const auto names = std::span(words).subspan(4);
  const std::int64_t budget = std::stol(words[2]);
  fmt::print(
      "| Target | Budget | Runs | Met | Met and wrong | Median calls | Means covered | Quantiles | "
      "Evidence | "
      "ms a call |\n"
      "|---|---|---|---|---|---|---|---|---|---|\n");
  for (const test::Dear& target : targets) {
    if (names.empty() || std::ranges::count(names, target.name) > 0)
      study(target, std::stoul(words[0]), std::stoul(words[1]),
            budget > 0 ? budget : target.budget);
  }
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "shingle-emulated: {}\n", error.what());
  return 2;
}
