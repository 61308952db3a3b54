// How often a run with no gradient is `met` and wrong. Usage:
//   shingle-hard random FIRST COUNT           targets drawn at random, one for each seed
//   shingle-hard table FIRST SEEDS SEARCH [NAME...]
//   shingle-hard data FIRST SEEDS FOLDER [NAME...]  posteriors on the public data in that folder
#include "truths/hard.hpp"

#include <fmt/format.h>

#include <map>

#include "math/stats/numeric.hpp"
#include "truths/science.hpp"

namespace {

using namespace shingle;
using test::Costly;

constexpr double errors_if_wrong = 4.5;
constexpr std::int64_t most_steps = 2'000'000;

class Tally {
 public:
  void add(const Result& result, const Costly& target) {
    calls_.push_back(result.counters.calls);
    if (result.status != Status::met) return;
    ++met_;
    const auto is_off = [&](double mean, double mcse, double truth) {
      return std::abs(mean - truth) > errors_if_wrong * std::hypot(mcse, target.truth_error);
    };
    const auto evidence = result.log_evidence;
    bool wrong = evidence && is_off(evidence->mean, evidence->mcse, target.log_evidence);
    for (std::size_t i = 0; const Estimate& estimate : result.estimates)
      wrong =
          is_off(estimate.mean.value_or(0), estimate.mcse.value_or(0), target.means[i++]) || wrong;
    wrong_ += wrong ? 1 : 0;
  }

  void print(const std::string& name) {
    std::ranges::sort(calls_);
    fmt::print("| {} | {} | {} | {} | {} | {} |\n", name, calls_.size(), met_, wrong_,
               (calls_[calls_.size() / 2] + calls_[(calls_.size() - 1) / 2]) / 2, calls_.back());
    static_cast<void>(std::fflush(stdout));
  }

 private:
  std::vector<std::int64_t> calls_;
  int met_ = 0;
  int wrong_ = 0;
};

void print_random(std::uint64_t first, std::uint64_t count) {
  std::map<std::string, Tally> tallies;
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    const test::RandomTarget drawn = test::random_hard_target(seed);
    const Result result = run(drawn.target.model, {.seed = seed, .max_steps = most_steps});
    const bool claimed = result.search && drawn.smallest_basin >= result.search->smallest_basin;
    tallies[drawn.kind].add(result, drawn.target);
    tallies[claimed ? "with every basin above the stated size" : "with one below it"].add(
        result, drawn.target);
  }
  for (auto& [name, tally] : tallies) tally.print(name);
}

std::vector<Costly> posteriors(const std::string& folder) {
  using enum test::OrbitForm;
  std::vector all{test::galaxies(folder, 3), test::galaxies(folder, 4),
                  test::lynx_and_hare(folder, 5), test::darcy_flow(50),
                  test::orbits(folder, 1, 2, unit_cube)};
  for (const test::OrbitForm form : {physical, unit_cube, open_cube}) {
    for (int set = 1; set <= 6; ++set) all.push_back(test::orbits(folder, set, 1, form));
  }
  return all;
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const std::uint64_t first = std::stoul(words.at(1));
  const std::uint64_t count = std::stoul(words.at(2));
  fmt::print(
      "| Target | Runs | Met | Met and wrong | Median calls | Most |\n|---|---|---|---|---|---|\n");
  if (words[0] == "random") {
    print_random(first, count);
    return 0;
  }
  const bool on_data = words[0] == "data";
  const double search = on_data ? 1 : std::stod(words.at(3));
  const auto names = std::span(words).subspan(std::min<std::size_t>(4, words.size()));
  for (const Costly& target : on_data ? posteriors(words.at(3)) : test::hard_targets()) {
    if (!names.empty() && std::ranges::count(names, target.name) == 0) continue;
    Tally tally;
    for (std::uint64_t seed = first; seed < first + count; ++seed)
      tally.add(run(target.model, {.seed = seed, .max_steps = most_steps, .search = search}),
                target);
    tally.print(target.name);
  }
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "shingle-hard: {}\n", error.what());
  return 2;
}
