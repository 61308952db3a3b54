// The league forecast that a run's rank[TEAM,K] estimates amount to.
#pragma once

#include <string>
#include <vector>

#include <shingle/result.hpp>

namespace shingle::report {

struct TeamForecast {
  std::string team;
  /// The probability of each rank, from the top.
  std::vector<double> ranks;

  [[nodiscard]] double expected_rank() const;
  [[nodiscard]] double top(std::size_t places) const;
  [[nodiscard]] double bottom(std::size_t places) const;
};

/// By expected rank. Empty unless the estimates give the probability of every rank of every team.
[[nodiscard]] std::vector<TeamForecast> forecast_of(const std::vector<Estimate>& estimates);

}  // namespace shingle::report
