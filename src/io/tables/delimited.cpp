#include "io/tables/delimited.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <shingle/types.hpp>

#include "base/numbers.hpp"
#include "base/text.hpp"

namespace shingle::io {
namespace {

constexpr std::size_t rows_to_inspect = 40;
constexpr std::size_t longest_cell = 1'000'000;
constexpr std::size_t longest_row = 16'000'000;

/// A cursor over the text that counts lines, whatever their endings.
struct Scanner {
  std::string_view text;
  char separator;
  const std::string& path;
  Limits limits;
  std::size_t at = 0;
  std::uint32_t line = 1;
  bool stray_quotes = false;

  [[nodiscard]] bool done() const { return at >= text.size(); }
  [[nodiscard]] bool ends_cell() const {
    return done() || text[at] == separator || text[at] == '\n' || text[at] == '\r';
  }

  [[nodiscard]] bool exceeds(std::size_t length, std::size_t limit) const {
    return limits == Limits::enforced && length > limit;
  }

  char take() {
    const char c = text[at++];
    if (c == '\n' || (c == '\r' && (done() || text[at] != '\n'))) ++line;
    return c;
  }

  void read_quoted(std::string& cell) {
    const std::uint32_t opened = line;
    for (++at;;) {
      if (done()) throw InputError(fmt::format("{}:{}: a quote is never closed", path, opened));
      const char c = take();
      if (c == '"') {
        if (done() || text[at] != '"') return;
        ++at;
      }
      cell += c;
      if (exceeds(cell.size(), longest_cell)) {
        throw InputError(fmt::format(
            "{}:{}: a quote is not closed within 1 MB, the limit of a cell", path, opened));
      }
    }
  }

  /// Returns whether the row goes on.
  bool read_cell(std::string& cell) {
    cell.clear();
    // Each of several files that were joined may have had a byte-order mark.
    if (text.substr(at).starts_with("\xEF\xBB\xBF")) at += 3;
    while (!done() && text[at] == ' ') ++at;
    if (!done() && text[at] == '"') read_quoted(cell);
    const std::size_t first = at;
    while (!ends_cell() && !exceeds(at - first, longest_cell)) ++at;
    if (exceeds(at - first, longest_cell))
      throw InputError(fmt::format("{}:{}: a cell is longer than 1 MB", path, line));
    const std::string_view bare = text.substr(first, at - first);
    stray_quotes = stray_quotes || bare.find('"') != std::string_view::npos;
    cell += bare;
    return !done() && take() == separator;
  }
};

std::size_t filled(const Cells& cells, std::size_t row) {
  std::size_t count = 0;
  for (std::size_t column = 0; column < cells.width(row); ++column) {
    count += cells.at(row, column).empty() ? 0 : 1;
  }
  return count;
}

std::size_t typical_filled(const Cells& cells) {
  std::vector<std::size_t> counts;
  for (std::size_t row = 0; row < std::min(cells.rows(), rows_to_inspect); ++row) {
    counts.push_back(filled(cells, row));
  }
  std::ranges::sort(counts);
  return counts.empty() ? 0 : counts[counts.size() / 2];
}

bool starts_like_number(std::string_view cell) {
  const std::size_t first = cell.find_first_not_of("+-.$");
  return first != std::string_view::npos && cell[first] >= '0' && cell[first] <= '9';
}

/// Numbers whose commas are their own, under one heading or none.
bool is_lone_column(std::string_view text) try {
  const Cells lines(text, 0, "", Limits::enforced, rows_to_inspect);
  if (lines.rows() < 2) return false;
  // Without a heading, commas could part two columns, unless a line has none.
  bool some_plain = false;
  for (std::size_t row = 0; row < (starts_like_number(lines.at(0, 0)) ? lines.rows() : 1); ++row)
    some_plain = some_plain || lines.at(row, 0).find_first_of(",;|\t") == std::string_view::npos;
  if (!some_plain) return false;
  for (std::size_t row = 1; row < lines.rows(); ++row) {
    const auto [point, comma] = read_number(lines.at(row, 0));
    if (!point && !comma && !is_missing(lines.at(row, 0))) return false;
  }
  return true;
} catch (const InputError&) {
  return false;
}

}  // namespace

Cells::Cells(std::string_view text, char separator, const std::string& path, Limits limits,
             std::size_t most_rows) {
  Scanner scanner{text, separator, path, limits};
  std::string cell;
  while (!scanner.done() && rows() < most_rows) {
    const std::uint32_t line = scanner.line;
    const std::size_t start = scanner.at;
    std::size_t kept = cell_starts_.size();
    for (bool more = true; more;) {
      more = scanner.read_cell(cell);
      if (scanner.exceeds(scanner.at - start, longest_row))
        throw InputError(fmt::format("{}:{}: the row is longer than 16 MB", path, line));
      const std::string_view content = trim(cell);
      buffer_ += content;
      cell_starts_.push_back(static_cast<std::uint32_t>(buffer_.size()));
      if (!content.empty()) kept = cell_starts_.size();
    }
    cell_starts_.resize(kept);
    if (kept - 1 == row_starts_.back()) continue;
    row_starts_.push_back(static_cast<std::uint32_t>(kept - 1));
    lines_.push_back(line);
  }
  stray_quotes_ = scanner.stray_quotes;
}

std::string_view Cells::at(std::size_t row, std::size_t column) const {
  if (column >= width(row)) return {};
  const std::size_t cell = row_starts_[row] + column;
  return std::string_view(buffer_).substr(cell_starts_[cell],
                                          cell_starts_[cell + 1] - cell_starts_[cell]);
}

char detect_separator(std::string_view text, Limits limits) {
  if (is_lone_column(text)) return 0;
  char best = ',';
  std::pair<bool, std::size_t> best_fit{false, 1};
  for (const char separator : {'\t', ';', '|', ','}) {
    try {
      const Cells cells(text, separator, "", limits, rows_to_inspect);
      if (cells.rows() == 0) continue;
      // Decimal commas split the data rows too, but not the headings.
      const std::size_t header = detect_header(cells);
      if (starts_like_number(cells.at(header, 0))) continue;
      const std::size_t width = std::min(filled(cells, header), typical_filled(cells));
      if (const std::pair fit(!cells.stray_quotes(), width); width > 1 && fit > best_fit) {
        best = separator;
        best_fit = fit;
      }
    } catch (const InputError&) {
      continue;  // under the wrong separator, quotes need not pair up
    }
  }
  return best;
}

std::size_t detect_header(const Cells& cells) {
  const std::size_t typical = typical_filled(cells);
  for (std::size_t row = 0; row < std::min(cells.rows(), rows_to_inspect); ++row) {
    if (cells.at(row, 0).starts_with('#') && cells.at(row, 0).size() > 1) continue;
    if (4 * filled(cells, row) >= 3 * typical) return row;
  }
  return 0;
}

}  // namespace shingle::io
