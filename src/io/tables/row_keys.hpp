#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include <shingle/table.hpp>

namespace shingle::io {

/// A hash for each row.
using RowIds = std::vector<std::uint64_t>;

/// A table's values, whatever their spelling in the file.
class RowKeys {
 public:
  explicit RowKeys(Table table) : table_(std::move(table)) {}

  [[nodiscard]] std::string value(std::size_t row, std::size_t column);

 private:
  Table table_;
  /// The columns with a cell that can be read in two ways, as the whole column settles it.
  std::map<std::size_t, std::vector<std::optional<double>>> numbers_;
  std::map<std::size_t, std::vector<std::optional<Date>>> dates_;
};

/// The folded headings of the table that has fewest, if the others have them all: a row stays the
/// same when a column is added or dropped. Otherwise it is empty, which stands for every column.
[[nodiscard]] std::set<std::string> shared_columns(std::span<const Table> tables);

/// Of the headings and values, whatever their order.
[[nodiscard]] RowIds row_ids(const Table& table, const std::set<std::string>& columns = {});

}  // namespace shingle::io
