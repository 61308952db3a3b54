#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <shingle/types.hpp>

namespace shingle {

enum class DateOrder { detect, day_first, month_first };

/// What the user has settled about a table's layout.
struct TableHints {
  /// Role to column heading.
  std::map<std::string, std::string> columns = {};
  DateOrder date_order = DateOrder::detect;
  friend bool operator==(const TableHints&, const TableHints&) = default;
};

/// A delimited text file. The encoding, the separator and the header row are detected, cells are
/// trimmed, and empty rows, further headings and totals are left out. Copies share their cells.
class Table {
 public:
  /// `path` names the table in error messages.
  Table(std::string path, std::string_view bytes, TableHints hints = {});

  [[nodiscard]] const std::string& path() const;
  [[nodiscard]] std::size_t rows() const;
  [[nodiscard]] const std::vector<std::string>& headings() const;
  /// With these rows alone, which must be in order. A fault in another row is then no error.
  [[nodiscard]] Table only(std::vector<std::size_t> rows) const;
  /// What was left out as headings or totals, a line each.
  [[nodiscard]] std::vector<std::string> remarks() const;

  /// The column for a role: the one that the user named, else the first of `headings` that is
  /// present, else the one headed like the role. Case, spaces and punctuation do not count.
  [[nodiscard]] std::optional<std::size_t> find(
      std::string_view role, const std::vector<std::string_view>& headings = {}) const;
  /// As find(), but a missing column is an InputError. A lone column with no heading serves one
  /// role.
  [[nodiscard]] std::size_t column(std::string_view role,
                                   const std::vector<std::string_view>& headings = {}) const;

  [[nodiscard]] std::string_view text(std::size_t row, std::size_t column) const;
  /// A whole column, since the decimal mark and the order of day and month are settled for all its
  /// rows together. Empty cells and marks such as NA give no value.
  [[nodiscard]] std::vector<std::optional<double>> numbers(std::size_t column) const;
  [[nodiscard]] std::vector<std::optional<Date>> dates(std::size_t column) const;

  [[nodiscard]] std::size_t line(std::size_t row) const;
  /// "path:line: cause".
  [[nodiscard]] InputError error(std::size_t row, std::string_view cause) const;

 private:
  template <class Value>
  struct TwoReadings;

  /// If set, the rows of the file that count.
  std::shared_ptr<const std::vector<std::size_t>> kept_;
  struct Content;
  std::shared_ptr<const Content> content_;
};

}  // namespace shingle
