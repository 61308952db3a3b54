// The full calibration study. Usage: shingle-calibrate [CASE [SEEDS [FIRST_SEED]]]. Prints a
// Markdown table, and fails if a row is outside its band by more than two of its standard errors,
// or over its bound.
#include <fmt/format.h>

#include <thread>

#include "truths/scores.hpp"

int main(int argc, char** argv) {
  using namespace shingle::test;
  bool passed = true;
  fmt::print(
      "| Case | Scored | Runs met | Coverage | Worst RMSE over bound |\n|---|---|---|---|---|\n");
  for (Case study : cases()) {
    if (argc > 1 && study.name != argv[1]) continue;
    const std::size_t seeds = argc > 2 ? std::strtoull(argv[2], nullptr, 10) : study.seeds;
    const std::uint64_t first = argc > 3 ? std::strtoull(argv[3], nullptr, 10) : 1;
    study.run = [first, run = study.run](std::uint64_t seed, Trial& trial) {
      run(first + seed - 1, trial);
    };
    const auto rows = calibrate(study, seeds, std::thread::hardware_concurrency());
    passed = passed && !rows.empty();
    for (const Row& row : rows) {
      const bool good = row.covers(2) && row.worst_ratio < 1;
      passed = passed && good;
      fmt::print("| {} | {} | {} of {} | {:.1f}% ± {:.1f}{} | {} |\n", study.name, row.name,
                 row.seeds, seeds, 100 * row.coverage, 100 * row.coverage_error,
                 good ? "" : " (fails)",
                 row.worst_ratio > 0 ? fmt::format("{:.2f}", row.worst_ratio) : "");
    }
    static_cast<void>(std::fflush(stdout));
  }
  return passed ? 0 : 1;
}
