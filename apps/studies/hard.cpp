// How often a run is `met` and wrong. It has no gradient, unless the first word is `gradient`. With
// `started`, each model's start is the best point of an earlier run. With `dear`, the budget is
// 3,000 calls.
//   shingle-hard random FIRST COUNT           targets drawn at random, one for each seed
//   shingle-hard table FIRST SEEDS SEARCH [NAME...]
//   shingle-hard data FIRST SEEDS FOLDER [NAME...]  posteriors on the public data in that folder
//   shingle-hard normals FIRST SEEDS          correlated normals of 8 to 128 parameters
//   shingle-hard serve SEED                   a random target's density, for apps/peers/hard.py
#include "truths/hard.hpp"

#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>

#include "math/stats/numeric.hpp"
#include "truths/simulators.hpp"

namespace {

using namespace shingle;
using test::Costly;

constexpr double errors_if_wrong = 4.5;
constexpr std::int64_t most_steps = 2'000'000;

using Sampler = std::function<Result(const test::Plain&, const Options&)>;

struct Started : test::Plain {
  std::vector<double> from;

  void start(MutableView x, Rng& /*rng*/) const { std::ranges::copy(from, x.begin()); }
};

Started from_best(const test::Plain& model) {
  const Best best = run(model, {.seed = 0, .max_steps = most_steps}).best.value_or(Best{});
  Started started{model, {}};
  for (const Parameter& parameter : model.declared)
    started.from.push_back(best.point.at(parameter.name));
  return started;
}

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
                  test::lynx_and_hare(folder, 5).whole(), test::darcy_flow(50).whole(),
                  test::orbits(folder, 1, 2, unit_cube)};
  for (const test::OrbitForm form : {physical, unit_cube, open_cube}) {
    for (int set = 1; set <= 6; ++set) all.push_back(test::orbits(folder, set, 1, form));
  }
  return all;
}

std::vector<Costly> targets_for(const std::vector<std::string>& words) {
  if (words[0] == "data") return posteriors(words.at(3));
  if (words[0] == "table") return test::hard_targets();
  std::vector<Costly> normals;
  for (const std::size_t size : {8UL, 16UL, 32UL, 33UL, 64UL, 128UL})
    normals.push_back(test::correlated_normal(size, 0.9));
  return normals;
}

}  // namespace

int main(int argc, char** argv) try {
  std::vector<std::string> words(argv + 1, argv + argc);
  const Sampler sample = [gradient = std::erase(words, "gradient") > 0,
                          dear = std::erase(words, "dear") > 0](const test::Plain& model,
                                                                Options options) {
    if (dear) options.max_calls = 3000;
    return gradient ? run(test::Differenced{model}, options) : run(model, options);
  };
  const bool started = std::erase(words, "started") > 0;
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
  const double search = words[0] == "table" ? std::stod(words.at(3)) : 1;
  const auto names = std::span(words).subspan(std::min<std::size_t>(4, words.size()));
  for (const Costly& target : targets_for(words)) {
    if (!names.empty() && std::ranges::count(names, target.name) == 0) continue;
    Tally tally;
    const auto hinted = started ? std::optional(from_best(target.model)) : std::nullopt;
    for (std::uint64_t seed = first; seed < first + count; ++seed) {
      const Options options{.seed = seed, .max_steps = most_steps, .search = search};
      tally.add(hinted ? run(*hinted, options) : sample(target.model, options), target);
    }
    tally.print(target.name);
  }
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "shingle-hard: {}\n", error.what());
  return 2;
}
