// Tells a table's data from its titles, headings and totals.
#pragma once

#include "io/tables/delimited.hpp"

namespace shingle::io {

/// Among the columns of TableHints, in a run that release 0.1.0 began. Its samples are for files as
/// that read them: with any row of totals, and with each name as it is spelt.
inline constexpr const char* first_reading = "(reading)";

struct TableLayout {
  /// The row that most of the headings come from.
  std::size_t header = 0;
  /// One for each column. A lone column of values may have an empty one.
  std::vector<std::string> headings = {};
  /// Where headings are stacked: for each column, all of its own as one name.
  std::vector<std::string> stacked = {};
  /// And the lowest, which may be the true heading under a group's title.
  std::vector<std::string> lowest = {};
  std::vector<std::uint32_t> data_rows = {};
  /// What was left out below the headings, a sentence each.
  std::vector<std::string> remarks = {};
};

[[nodiscard]] TableLayout layout_of(const Cells& cells, bool keep_totals);

}  // namespace shingle::io
