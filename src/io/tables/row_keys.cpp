#include "io/tables/row_keys.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/dates.hpp"
#include "base/numbers.hpp"
#include "base/text.hpp"

namespace shingle::io {
namespace {

/// One of a cell's two readings. Where they differ the column decides, and failing that the first.
template <class Value, class Read>
std::optional<Value> settled(std::optional<Value> first, std::optional<Value> second,
                             std::vector<std::optional<Value>>& column, std::size_t row,
                             const Table& table, Read read) {
  if (!first || !second || first == second) return first ? first : second;
  try {
    if (column.empty()) column = read();
  } catch (const InputError&) {
    column.resize(table.rows());  // a model that needs this column reports the fault itself
  }
  return column[row] ? column[row] : first;
}

}  // namespace

std::string RowKeys::value(std::size_t row, std::size_t column) {
  const std::string_view cell = table_.text(row, column);
  const auto [point, comma] = read_number(cell);
  if (const auto number = settled(point, comma, numbers_[column], row, table_,
                                  [&] { return table_.numbers(column); }))
    return fmt::to_string(*number);
  // A time of day tells rows apart.
  if (cell.find(':') != std::string_view::npos) return std::string(cell);
  const auto [day_first, month_first] = read_date(cell);
  const auto date = settled(day_first, month_first, dates_[column], row, table_,
                            [&] { return table_.dates(column); });
  return date ? iso(*date) : std::string(cell);
}

std::set<std::string> shared_columns(std::span<const Table> tables) {
  std::vector<std::set<std::string>> sets;
  for (const Table& table : tables) {
    auto& set = sets.emplace_back();
    for (const std::string& heading : table.headings()) set.insert(fold(heading));
  }
  const auto fewest = std::ranges::min(sets, {}, [](const auto& set) { return set.size(); });
  const auto has_them = [&](const auto& set) { return std::ranges::includes(set, fewest); };
  return std::ranges::all_of(sets, has_them) ? fewest : std::set<std::string>();
}

RowIds row_ids(const Table& table, const std::set<std::string>& columns) {
  RowKeys keys(table);
  RowIds ids(table.rows());
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    const std::string heading = fold(table.headings()[column]);
    if (!columns.empty() && !columns.contains(heading)) continue;
    for (std::size_t row = 0; row < ids.size(); ++row) {
      if (!is_missing(table.text(row, column)))
        ids[row] += std::hash<std::string>()(heading + '=' + keys.value(row, column));
    }
  }
  return ids;
}

}  // namespace shingle::io
