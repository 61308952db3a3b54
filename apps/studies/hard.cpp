// How often a run is `met` and wrong. It has no gradient, unless the first word is `gradient`.
//   shingle-hard random FIRST COUNT           targets drawn at random, one for each seed
//   shingle-hard table FIRST SEEDS SEARCH [NAME...]
//   shingle-hard data FIRST SEEDS FOLDER [NAME...]  posteriors on the public data in that folder
//   shingle-hard serve SEED                   a random target's density, for apps/peers/hard.py
#include "truths/hard.hpp"

#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>

#include "math/stats/numeric.hpp"
#include "truths/science.hpp"

namespace {

using namespace shingle;
using test::Costly;

constexpr double errors_if_wrong = 4.5;
constexpr std::int64_t most_steps = 2'000'000;

using Sampler = std::function<Result(const test::Plain&, const Options&)>;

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

void print_random(const Sampler& sample, std::uint64_t first, std::uint64_t count) {
  std::map<std::string, Tally> tallies;
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    const test::RandomTarget drawn = test::random_hard_target(seed);
    const Result result = sample(drawn.target.model, {.seed = seed, .max_steps = most_steps});
    const bool claimed = result.search && drawn.smallest_basin >= result.search->smallest_basin;
    tallies[drawn.kind].add(result, drawn.target);
    tallies[claimed ? "with every basin above the stated size" : "with one below it"].add(
        result, drawn.target);
  }
  for (auto& [name, tally] : tallies) tally.print(name);
}

/// A line of JSON, and then a double for each point of doubles on standard input.
void serve(const test::RandomTarget& drawn) {
  const Costly& target = drawn.target;
  nlohmann::json about{{"kind", drawn.kind},
                       {"means", target.means},
                       {"log_evidence", target.log_evidence},
                       {"periodic", nlohmann::json::array()}};
  for (const Parameter& parameter : target.model.declared) {
    if (parameter.periodic) about["periodic"].push_back(about["ranges"].size());
    about["ranges"].push_back({parameter.range.lower, parameter.range.upper});
  }
  fmt::print("{}\n", about.dump());
  std::vector<double> x(target.means.size());
  while (std::fflush(stdout) == 0 &&
         std::fread(x.data(), sizeof(double), x.size(), stdin) == x.size()) {
    const double log_density = target.model.density(x);
    if (std::fwrite(&log_density, sizeof(double), 1, stdout) != 1) return;
  }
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
  std::vector<std::string> words(argv + 1, argv + argc);
  const Sampler sample = [gradient = std::erase(words, "gradient") > 0](const test::Plain& model,
                                                                        const Options& options) {
    return gradient ? run(test::Differenced{model}, options) : run(model, options);
  };
  const std::uint64_t first = std::stoul(words.at(1));
  if (words[0] == "serve") {
    serve(test::random_hard_target(first));
    return 0;
  }
  const std::uint64_t count = std::stoul(words.at(2));
  fmt::print(
      "| Target | Runs | Met | Met and wrong | Median calls | Most |\n|---|---|---|---|---|---|\n");
  if (words[0] == "random") {
    print_random(sample, first, count);
    return 0;
  }
  const bool on_data = words[0] == "data";
  const double search = on_data ? 1 : std::stod(words.at(3));
  const auto names = std::span(words).subspan(std::min<std::size_t>(4, words.size()));
  for (const Costly& target : on_data ? posteriors(words.at(3)) : test::hard_targets()) {
    if (!names.empty() && std::ranges::count(names, target.name) == 0) continue;
    Tally tally;
    for (std::uint64_t seed = first; seed < first + count; ++seed)
      tally.add(sample(target.model, {.seed = seed, .max_steps = most_steps, .search = search}),
                target);
    tally.print(target.name);
  }
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "shingle-hard: {}\n", error.what());
  return 2;
}
