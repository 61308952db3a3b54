// Tallies, over many seeds, how often error bars cover the truth.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <shingle/result.hpp>

namespace shingle::test {

/// One seed's comparisons.
struct Trial {
  struct Score {
    std::string row;
    /// Names the estimate, so that its errors can be pooled over the seeds.
    std::string key;
    double error;
    double mcse;
    /// 0 if there is none.
    double bound;
  };

  void add(const std::string& row, const std::string& key, std::optional<double> mean,
           std::optional<double> mcse, double truth, double bound) {
    if (mean && mcse) scores.push_back({row, key, *mean - truth, *mcse, bound});
  }
  void add(const std::string& row, const Estimate& estimate, double truth, double bound) {
    add(row, estimate.name, estimate.mean, estimate.mcse, truth, bound);
  }

  std::vector<Score> scores;
  /// Only runs that meet their bound are scored.
  bool met = false;
};

struct Case {
  std::string name;
  /// For the full study, and for the tests.
  std::size_t seeds;
  std::size_t quick_seeds;
  std::function<void(std::uint64_t seed, Trial&)> run;
};

struct Row {
  std::string name;
  std::size_t seeds = 0;
  /// The share of nominal 95% intervals that cover, and its standard error between seeds.
  double coverage = 0;
  double coverage_error = 0;
  /// The largest root-mean-square error of an estimate, over its bound.
  double worst_ratio = 0;

  /// From 93% to 97%, allowing so many of its standard errors.
  [[nodiscard]] bool covers(double errors) const {
    return coverage + errors * coverage_error >= 0.93 && coverage - errors * coverage_error <= 0.97;
  }
};

/// Runs the seeds from 1 up.
[[nodiscard]] std::vector<Row> calibrate(const Case& study, std::size_t seeds, unsigned threads);

[[nodiscard]] const std::vector<Case>& cases();

}  // namespace shingle::test
