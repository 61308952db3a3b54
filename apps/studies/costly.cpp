// The calls that models with no gradient take. Usage:
//   shingle-costly table SEEDS CHAINS [NAME...]  a Markdown table of runs at the default bound
//   shingle-costly truth NAME                    the exact answers, as JSON
//   shingle-costly runs NAME SAMPLES SEEDS       runs that stop at so many samples, as JSON
#include "truths/costly.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/stopwatch.hpp"
#include "math/stats/numeric.hpp"

namespace {

using namespace shingle;
using nlohmann::json;
using test::Costly;

// Apart from those of the tests and the calibration study.
constexpr std::uint64_t first_seed = 5001;

double median_of(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

void print_row(const Costly& target, std::size_t seeds, std::size_t chains) {
  std::vector<double> calls;
  std::vector<double> seconds;
  std::size_t met = 0;
  std::size_t fitted = 0;
  double worst = 0;
  double evidence_squares = 0;
  for (std::size_t s = 0; s < seeds; ++s) {
    const io::Stopwatch watch;
    const Result result = run(target.model, {.chains = chains, .seed = first_seed + s});
    seconds.push_back(watch.seconds());
    calls.push_back(real(result.counters.evaluations));
    fitted += result.kernel == "fitted" ? 1 : 0;
    if (result.status != Status::met || !result.log_evidence) continue;
    ++met;
    for (std::size_t i = 0; const Estimate& estimate : result.estimates) {
      worst = std::max(worst, std::abs(estimate.mean.value_or(infinity) - target.means[i++]) /
                                  estimate.mcse.value_or(0));
    }
    const double miss = result.log_evidence->mean - target.log_evidence;
    worst = std::max(worst, std::abs(miss) / result.log_evidence->mcse);
    evidence_squares += square(miss);
  }
  fmt::print("| {} | {} | {} | {:.0f} | {:.0f} | {:.1f} | {:.3f} | {:.2f} |\n", target.name, met,
             fitted, median_of(calls), std::ranges::max(calls), worst,
             std::sqrt(evidence_squares / real(met)), median_of(seconds));
  static_cast<void>(std::fflush(stdout));
}

void print_table(std::size_t seeds, std::size_t chains, std::span<const std::string> names) {
  fmt::print(
      "| Target | Met | Fitted | Median calls | Most | Worst miss, in errors | RMSE of log Z | "
      "Seconds |\n"
      "|---|---|---|---|---|---|---|---|\n");
  for (const std::string& name : names) print_row(test::costly(name), seeds, chains);
  if (!names.empty()) return;
  for (const auto* all : {&test::costly_targets(), &test::further_costly_targets()}) {
    for (const Costly& target : *all) print_row(target, seeds, chains);
  }
}

json runs_of(const Costly& target, std::int64_t samples, std::size_t seeds) {
  json runs = json::array();
  for (std::size_t s = 0; s < seeds; ++s) {
    const Result result =
        run(target.model, {.accuracy = 1e9, .control = {.n_min = samples}, .seed = first_seed + s});
    std::vector<double> means;
    for (const Estimate& estimate : result.estimates)
      means.push_back(estimate.mean.value_or(unknown));
    runs.push_back({{"calls", result.counters.evaluations},
                    {"means", means},
                    {"log_evidence", result.log_evidence ? result.log_evidence->mean : unknown}});
  }
  return {{"runs", runs}};
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.at(0) == "table") {
    const std::size_t chains = std::stoul(words.at(2));
    print_table(std::stoul(words[1]), chains, std::span(words).subspan(3));
    return 0;
  }
  const Costly& target = test::costly(words.at(1));
  const json answer = words[0] == "truth"
                          ? json{{"means", target.means},
                                 {"sds", target.sds},
                                 {"log_evidence", target.log_evidence}}
                          : runs_of(target, std::stol(words.at(2)), std::stoul(words.at(3)));
  fmt::print("{}\n", answer.dump());
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "shingle-costly: {}\n", error.what());
  return 2;
}
