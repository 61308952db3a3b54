#include "truths/scores.hpp"

#include <atomic>
#include <mutex>
#include <thread>

#include "math/stats/numeric.hpp"

namespace shingle::test {
namespace {

struct Sum {
  double total = 0;
  double count = 0;

  void add(double value) {
    total += value;
    ++count;
  }
};

struct Tally {
  std::map<std::uint64_t, Sum> covered;
  std::map<std::string, Sum> squared_ratios;

  [[nodiscard]] Row row(const std::string& name) const {
    Sum all;
    for (const auto& [seed, sum] : covered) all = {all.total + sum.total, all.count + sum.count};
    Row row{name, covered.size(), all.total / all.count};
    // Intervals of one seed err together. A few seeds that all cover still leave a binomial doubt.
    double variance = 0;
    for (const auto& [seed, sum] : covered)
      variance += square((sum.total - row.coverage * sum.count) / all.count);
    row.coverage_error = std::sqrt(
        std::max(variance * real(covered.size()) / std::max(1.0, real(covered.size()) - 1),
                 0.05 * 0.95 / all.count));
    for (const auto& [key, sum] : squared_ratios)
      row.worst_ratio = std::max(row.worst_ratio, std::sqrt(sum.total / sum.count));
    return row;
  }
};

}  // namespace

std::vector<Row> calibrate(const Case& study, std::size_t seeds, unsigned threads) {
  std::map<std::string, Tally> tallies;
  std::mutex lock;
  std::atomic<std::uint64_t> next = 1;
  const auto work = [&] {
    for (std::uint64_t seed = next++; seed <= seeds; seed = next++) {
      Trial trial;
      study.run(seed, trial);
      const std::scoped_lock held(lock);
      for (const Trial::Score& score : trial.met ? trial.scores : std::vector<Trial::Score>()) {
        Tally& tally = tallies[score.row];
        tally.covered[seed].add(std::abs(score.error) <= 1.96 * score.mcse ? 1 : 0);
        if (score.bound > 0) tally.squared_ratios[score.key].add(square(score.error / score.bound));
      }
    }
  };
  {
    std::vector<std::jthread> pool;
    for (unsigned i = 0; i < threads; ++i) pool.emplace_back(work);
  }
  std::vector<Row> rows;
  rows.reserve(tallies.size());
  for (const auto& [name, tally] : tallies) rows.push_back(tally.row(name));
  return rows;
}

}  // namespace shingle::test
