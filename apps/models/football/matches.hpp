// Reads match results and fixtures from tables, in the layouts that people have.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <shingle/table.hpp>

namespace shingle::football {

struct Score {
  int home = 0;
  int away = 0;
  friend bool operator==(const Score&, const Score&) = default;
};

struct Row {
  Date date;
  std::string home;
  std::string away;
  /// Empty for a fixture.
  std::optional<Score> score;
  /// Empty if the file has no such column.
  std::string season;
  std::string league;
  std::size_t file = 0;
  /// "path:line".
  std::string place;
};

enum class Spellings { unified, as_given };

/// Every match once, by date and then by name. What was understood and skipped goes to `remarks`.
/// From `until` on, a score that cannot be read is none.
[[nodiscard]] std::vector<Row> read_matches(const std::vector<Table>& tables, Spellings spellings,
                                            std::optional<Date> until,
                                            std::vector<std::string>& remarks);

}  // namespace shingle::football
