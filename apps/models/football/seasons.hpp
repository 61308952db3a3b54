// Sorts matches into the seasons of one league.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "models/football/matches.hpp"

namespace shingle::football {

struct SeasonRows {
  std::string name;
  std::vector<Row> rows;
  /// Teams from another division, which appear only in play-offs at the end.
  std::set<std::string> guests;
};

/// Takes rows in date order. Matches of two leagues are an InputError.
[[nodiscard]] std::vector<SeasonRows> split_seasons(std::vector<Row> rows);

/// Warns of names that may belong to one team.
[[nodiscard]] std::vector<std::string> doubtful_names(const std::vector<SeasonRows>& seasons);

}  // namespace shingle::football
