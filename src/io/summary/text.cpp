#include "io/summary/text.hpp"

#include <algorithm>
#include <numeric>

#include "base/terminal.hpp"
#include "base/text.hpp"
#include "io/summary/figures.hpp"

namespace shingle::report {
namespace {

constexpr std::size_t columns = 100;
constexpr std::size_t usual_rows = 40;

/// Takes characters out of the middle, since names differ most at their ends.
std::string shorten(std::string text, std::size_t room) {
  if (io::width(text) <= room) return text;
  std::size_t head = (room - 2) / 2;
  std::size_t tail = text.size() - (room - 2 - head);
  while (head > 0 && io::continues_character(text[head])) --head;
  while (tail < text.size() && io::continues_character(text[tail])) ++tail;
  return text.replace(head, tail - head, "..");
}

std::string table(const Cells& cells) {
  if (cells.size() < 2) return {};
  std::vector<std::size_t> widths(cells[0].size());
  for (const auto& row : cells) {
    for (std::size_t c = 0; c < row.size(); ++c)
      widths[c] = std::max(widths[c], io::width(row[c]) + (c > 0 ? 2 : 0));
  }
  const std::size_t figures = std::min(std::reduce(widths.begin() + 1, widths.end()), columns - 12);
  widths[0] = std::min(widths[0], columns - figures);
  std::string text = "\n";
  for (const auto& row : cells) {
    const std::string name = shorten(row[0], widths[0]);
    text += name;
    if (row.size() > 1) text.append(widths[0] - io::width(name), ' ');
    for (std::size_t c = 1; c < row.size(); ++c)
      text.append(widths[c] - io::width(row[c]), ' ') += row[c];
    text += '\n';
  }
  return text;
}

std::string wrap(std::string_view sentence) {
  std::string text;
  std::size_t used = 0;
  for (const std::string_view word : io::split(sentence, ' ')) {
    if (used > 0) {
      const bool fits = used + 1 + io::width(word) <= columns;
      text += fits ? " " : "\n  ";
      used = fits ? used + 1 : 2;
    }
    text += word;
    used += io::width(word);
  }
  return text + '\n';
}

}  // namespace

std::string result_text(const Result& result, bool all) {
  const std::size_t most = all ? std::string::npos : usual_rows;
  std::string text = wrap(result.model + ": " + verdict(result.status));
  for (const std::string& line : effort(result)) text += wrap(line);
  for (const std::string& warning : result.warnings) text += wrap("Warning: " + warning);
  return io::printable(text + table(part_cells(result, most)) +
                       table(estimate_cells(result, most)) + table(piece_cells(result, most)) +
                       table(forecast_cells(result)));
}

}  // namespace shingle::report
