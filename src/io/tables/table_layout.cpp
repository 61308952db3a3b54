#include "io/tables/table_layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "base/dates.hpp"
#include "base/notes.hpp"
#include "base/numbers.hpp"
#include "base/text.hpp"

namespace shingle::io {
namespace {

constexpr std::size_t rows_to_judge_by = 40;
constexpr std::size_t most_heading_rows = 4;
constexpr std::size_t most_closing_rows = 4;

using Columns = std::vector<std::size_t>;

bool is_value(std::string_view cell) {
  if (const auto [point, comma] = read_number(cell); point || comma) return true;
  const auto [day_first, month_first] = read_date(cell);
  return day_first || month_first;
}

bool has_digit(std::string_view cell) {
  return cell.find_first_of("0123456789") != std::string_view::npos;
}

/// Those in which most of the first rows have numbers or dates.
Columns typed_columns(const Cells& cells, std::size_t header) {
  std::vector<int> leads;
  for (std::size_t row = header + 1; row < std::min(cells.rows(), header + rows_to_judge_by);
       ++row) {
    leads.resize(std::max(leads.size(), cells.width(row)));
    for (std::size_t column = 0; column < cells.width(row); ++column) {
      const std::string_view cell = cells.at(row, column);
      if (!is_missing(cell)) leads[column] += is_value(cell) ? 2 : -1;
    }
  }
  Columns typed;
  for (std::size_t column = 0; column < leads.size(); ++column) {
    if (leads[column] > 0) typed.push_back(column);
  }
  return typed;
}

std::size_t distinct_in(const Cells& cells, std::size_t row) {
  std::set<std::string_view> seen{""};
  for (std::size_t column = 0; column < cells.width(row); ++column)
    seen.insert(cells.at(row, column));
  return seen.size() - 1;
}

/// A row of words over the numbers. One word might be a slip in the data, which must be reported,
/// so more has to speak for it: brackets, an empty first cell, or group titles above it.
bool goes_on_with_headings(const Cells& cells, std::size_t row, const Columns& typed) {
  std::size_t words = 0;
  bool bracketed = false;
  for (const std::size_t column : typed) {
    const std::string_view cell = cells.at(row, column);
    if (is_value(cell) || has_digit(cell.substr(0, 1))) return false;
    words += is_missing(cell) ? 0 : 1;
    bracketed = bracketed || cell.starts_with('(') || cell.starts_with('[');
  }
  const bool under_groups =
      distinct_in(cells, row - 1) < std::max(cells.width(row - 1), cells.width(row));
  return words > 1 || (words == 1 && (bracketed || under_groups || cells.at(row, 0).empty() ||
                                      fold(cells.at(row - 1, 0)) == "ticker" ||
                                      fold(cells.at(row, 0)) == "ticker"));
}

/// From the rows `first` up to `end`.
void take_headings(const Cells& cells, std::size_t first, std::size_t end, TableLayout& layout) {
  std::size_t width = 0;
  layout.header = first;
  for (std::size_t row = first; row < end; ++row) {
    width = std::max(width, cells.width(row));
    if (distinct_in(cells, row) > distinct_in(cells, layout.header)) layout.header = row;
  }
  // pandas has the tickers under the headings, however many they are.
  if (end > first + 1 && fold(cells.at(first + 1, 0)) == "ticker") layout.header = first;
  // A group's title is saved over its first column alone.
  std::string_view group;
  for (std::size_t column = 0; column < width; ++column) {
    if (!cells.at(first, column).empty()) group = cells.at(first, column);
    std::string_view heading = cells.at(layout.header, column);
    std::string stacked;
    for (std::size_t row = first; row < end; ++row) {
      const std::string_view cell =
          row == first && first != layout.header ? group : cells.at(row, column);
      // pandas names the first column in a row of its own.
      if (heading.empty() || (column == 0 && row > first && cells.width(row) == 1)) heading = cell;
      if (!cell.empty()) stacked.append(stacked.empty() ? "" : " ").append(cell);
    }
    layout.headings.emplace_back(heading);
    if (end == first + 1) continue;
    layout.stacked.push_back(std::move(stacked));
    layout.lowest.emplace_back(cells.at(end - 1, column));
  }
}

std::string words_of(const Cells& cells, std::size_t row) {
  std::string words;
  for (std::size_t column = 0; column < cells.width(row); ++column)
    words.append(fold(cells.at(row, column))).push_back(',');
  return words;
}

/// Whether each number in the last row is the sum of those above it, and there is one.
bool sums_up(const Cells& cells, std::span<const std::uint32_t> rows) {
  constexpr std::size_t fewest_terms = 3;
  if (rows.size() <= fewest_terms) return false;
  const auto sums_under = [&](std::optional<double> NumberReadings::*reading) {
    std::vector<double> sums(cells.width(rows.back()));
    for (const std::uint32_t row : rows.first(rows.size() - 1)) {
      for (std::size_t column = 0; column < std::min(sums.size(), cells.width(row)); ++column)
        sums[column] += (read_number(cells.at(row, column)).*reading).value_or(0);
    }
    bool any = false;
    for (std::size_t column = 0; column < sums.size(); ++column) {
      const auto total = read_number(cells.at(rows.back(), column)).*reading;
      if (total && !(std::abs(sums[column] - *total) <= 1e-6 * std::abs(*total))) return false;
      any = any || total.value_or(0) != 0;
    }
    return any;
  };
  return sums_under(&NumberReadings::point) || sums_under(&NumberReadings::comma);
}

/// By its label; or by its sums, if it has none or one that only starts like a total's.
bool ends_in_totals(const Cells& cells, std::span<const std::uint32_t> rows) {
  constexpr std::array<std::string_view, 13> labels = {
      "total", "totals", "grandtotal", "sum",    "subtotal", "average",     "mean",
      "avg",   "summe",  "gesamt",     "totale", "totaal",   "\u5408\u8A08"};
  const std::size_t row = rows.back();
  std::size_t column = 0;
  while (cells.at(row, column).empty()) ++column;
  const std::string label = fold(without_notes(cells.at(row, column)));
  if (std::ranges::count(labels, label) > 0) {
    // One that stands above too names a kind of thing.
    const auto same = [&](std::uint32_t r) { return cells.at(r, column) == cells.at(row, column); };
    return cells.width(row) > 1 && std::ranges::count_if(rows, same) == 1;
  }
  return (column > 0 || label.starts_with("total") || label == "all") && sums_up(cells, rows);
}

}  // namespace

TableLayout layout_of(const Cells& cells, bool keep_totals) {
  TableLayout layout;
  std::size_t first = detect_header(cells);
  const Columns typed = typed_columns(cells, first);
  // Titles of groups are few, as a table's title is, but they are needed to tell columns apart.
  if (first > 0 && distinct_in(cells, first - 1) > 1 &&
      distinct_in(cells, first) < cells.width(first) && goes_on_with_headings(cells, first, typed))
    --first;
  const bool headless = first == 0 && typed == Columns{0} && cells.width(0) == 1 &&
                        cells.width(1) == 1 && is_value(cells.at(0, 0));
  std::size_t end = headless ? 0 : first + 1;
  while (!headless && end < std::min(cells.rows(), first + most_heading_rows) &&
         goes_on_with_headings(cells, end, typed))
    ++end;
  take_headings(cells, first, end, layout);
  if (headless) layout.headings = {""};
  if (end > first + 1)
    layout.remarks.push_back(
        fmt::format("lines {} to {} are headings", cells.line(first), cells.line(end - 1)));

  // Files that were joined repeat their titles and headings, which have no value where data do.
  std::set<std::string> above;
  for (std::size_t row = 0; row < end && !typed.empty(); ++row) above.insert(words_of(cells, row));
  std::size_t repeats = 0;
  std::vector<std::size_t> totals;
  std::vector<std::uint32_t>& rows = layout.data_rows;
  auto close_file = [&, file_start = std::size_t{0}]() mutable {
    for (std::size_t dropped = 0;
         !keep_totals && !typed.empty() && dropped < most_closing_rows &&
         rows.size() > file_start + 1 && ends_in_totals(cells, std::span(rows).subspan(file_start));
         ++dropped) {
      totals.push_back(cells.line(rows.back()));
      rows.pop_back();
    }
    file_start = rows.size();
  };
  for (std::size_t row = end; row < cells.rows(); ++row) {
    if (above.empty() || has_digit(cells.at(row, typed[0]).substr(0, 1)) ||
        !above.contains(words_of(cells, row))) {
      rows.push_back(static_cast<std::uint32_t>(row));
      continue;
    }
    ++repeats;
    close_file();
  }
  close_file();
  if (repeats > 0)
    layout.remarks.push_back(fmt::format("{} repeated rows of headings skipped", repeats));
  if (!totals.empty())
    layout.remarks.push_back(
        fmt::format("{} rows of totals skipped, one on line {}", totals.size(), totals[0]));
  return layout;
}

}  // namespace shingle::io
