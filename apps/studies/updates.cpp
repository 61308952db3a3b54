// What each of 20 updates costs, on the chains of targets that the calibration study scores.
// Usage: shingle-updates FIRST_SEED SEEDS [NAME...]
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "math/stats/numeric.hpp"
#include "truths/streams.hpp"

namespace {

using namespace shingle;

constexpr std::size_t batches = 20;

void print_row(const test::Stream& stream, std::uint64_t first, std::size_t seeds) {
  std::vector<double> shares;
  std::map<std::string, int> ways;
  for (std::uint64_t seed = first; seed < first + seeds; ++seed) {
    for (const Result& result : test::follow_stream(stream, batches, {.seed = seed})) {
      if (!result.carry) continue;
      const Result fresh = test::start_stream(stream, seed, result.counters.batches);
      shares.push_back(real(result.carry->evaluations_in_all) / real(fresh.counters.evaluations));
      ++ways[result.carry->way];
    }
  }
  std::ranges::sort(shares);
  fmt::print("| {} | {} | {:.2f} | {:.2f} | {} |\n", stream.name, shares.size(),
             shares.at(shares.size() / 2), shares.back(), ways);
  static_cast<void>(std::fflush(stdout));
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const std::size_t seeds = std::stoul(words.at(1));
  fmt::print(
      "| Chain | Updates | Median share of a fresh run's calls | Most | Ways "
      "|\n|---|---|---|---|---|\n");
  for (const test::Stream& stream : test::streams()) {
    if (words.size() == 2 || std::ranges::count(words, stream.name) > 0)
      print_row(stream, std::stoul(words[0]), seeds);
  }
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "shingle-updates: {}\n", error.what());
  return 2;
}
