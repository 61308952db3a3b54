#include "io/summary/forecast.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace shingle::report {
namespace {

double sum(View values) { return std::accumulate(values.begin(), values.end(), 0.0); }

}  // namespace

double TeamForecast::expected_rank() const {
  double total = 0;
  for (double rank = 1; const double chance : ranks) total += rank++ * chance;
  return total;
}

double TeamForecast::top(std::size_t places) const {
  return sum(View(ranks).first(std::min(places, ranks.size())));
}

double TeamForecast::bottom(std::size_t places) const {
  return sum(View(ranks).last(std::min(places, ranks.size())));
}

std::vector<TeamForecast> forecast_of(const std::vector<Estimate>& estimates) {
  constexpr std::string_view prefix = "rank[";
  std::vector<TeamForecast> teams;
  for (const Estimate& estimate : estimates) {
    const std::size_t comma = estimate.name.rfind(',');
    if (!estimate.name.starts_with(prefix) || comma == std::string::npos) continue;
    if (!estimate.mean) return {};
    const std::string team = estimate.name.substr(prefix.size(), comma - prefix.size());
    if (teams.empty() || teams.back().team != team) teams.push_back({team, {}});
    teams.back().ranks.push_back(*estimate.mean);
  }
  if (std::ranges::any_of(teams, [&](const TeamForecast& team) {
        return team.ranks.size() != teams.size() || std::abs(sum(team.ranks) - 1) > 1e-6;
      }))
    return {};
  std::ranges::stable_sort(teams, {}, &TeamForecast::expected_rank);
  return teams;
}

}  // namespace shingle::report
