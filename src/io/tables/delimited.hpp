// Splits delimited text into cells.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace shingle::io {

/// On the length of a cell and of a row. They are waived for files that were stored without them.
enum class Limits { enforced, waived };

/// The rows that hold any text, without their trailing empty cells. All cells share one buffer, so
/// memory stays in proportion to the file.
class Cells {
 public:
  /// Reads at most `most_rows` rows. An unclosed quote, and a cell or a row past its limit, are
  /// InputErrors that name `path`.
  Cells(std::string_view text, char separator, const std::string& path, Limits limits,
        std::size_t most_rows = std::numeric_limits<std::size_t>::max());

  [[nodiscard]] std::size_t rows() const { return lines_.size(); }
  [[nodiscard]] std::size_t width(std::size_t row) const {
    return row_starts_[row + 1] - row_starts_[row];
  }
  [[nodiscard]] std::size_t line(std::size_t row) const { return lines_[row]; }
  /// Whether a cell has a quote mark that does not enclose it, as a wrong separator makes happen.
  [[nodiscard]] bool stray_quotes() const { return stray_quotes_; }
  /// Empty past the row's end.
  [[nodiscard]] std::string_view at(std::size_t row, std::size_t column) const;

 private:
  bool stray_quotes_ = false;
  std::string buffer_;
  std::vector<std::uint32_t> cell_starts_{0};
  std::vector<std::uint32_t> row_starts_{0};
  std::vector<std::uint32_t> lines_;
};

/// The separator among comma, semicolon, tab and bar that splits the first rows most evenly.
/// For a lone column of numbers it is a zero byte, which no text has.
[[nodiscard]] char detect_separator(std::string_view text, Limits limits);

/// The row of headings, below any title.
[[nodiscard]] std::size_t detect_header(const Cells& cells);

}  // namespace shingle::io
