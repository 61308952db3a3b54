#pragma once

#include <map>
#include <string>
#include <vector>

#include <shingle/table.hpp>

namespace shingle::io {

/// A row's headings and values, whatever their order and spelling in the file.
class RowKeys {
 public:
  explicit RowKeys(Table table) : table_(std::move(table)) {}

  [[nodiscard]] std::string operator()(std::size_t row);

 private:
  [[nodiscard]] std::string value(std::size_t row, std::size_t column);

  Table table_;
  /// The columns with a cell that can be read in two ways, as the whole column settles it.
  std::map<std::size_t, std::vector<std::optional<double>>> numbers_;
  std::map<std::size_t, std::vector<std::optional<Date>>> dates_;
};

}  // namespace shingle::io
