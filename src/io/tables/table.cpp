#include <shingle/table.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "base/dates.hpp"
#include "base/encoding.hpp"
#include "base/numbers.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "io/tables/table_layout.hpp"

namespace shingle {

/// A column read under two conventions, and the first rows that rule out or tell apart each. Rows
/// that do not count help to settle it too.
template <class Value>
struct Table::TwoReadings {
  /// With all the file's rows, by which those below are numbered.
  Table whole;
  std::array<std::optional<std::size_t>, 2> first_misfit;
  std::optional<std::size_t> first_difference;
  /// For the rows that count.
  std::array<std::vector<std::optional<Value>>, 2> values;

  template <class Reader>
  TwoReadings(const Table& table, std::size_t column, std::string_view kind, Reader read)
      : whole(table) {
    whole.kept_.reset();
    for (auto& reading : values) reading.reserve(table.rows());
    for (std::size_t row = 0; row < whole.rows(); ++row) {
      const bool counts = !table.kept_ || std::ranges::binary_search(*table.kept_, row);
      const std::string_view text = whole.text(row, column);
      const bool missing = io::is_missing(text);
      const auto [first, second] = missing ? decltype(read(text)){} : read(text);
      if (counts) {
        values[0].push_back(first);
        values[1].push_back(second);
      }
      if (!first && !second) {
        if (missing || !counts) continue;
        throw whole.error(row, fmt::format("{} in column {} is not a {}", io::quote(text),
                                           io::quote(whole.headings()[column]), kind));
      }
      if (!first && !first_misfit[0]) first_misfit[0] = row;
      if (!second && !first_misfit[1]) first_misfit[1] = row;
      if (counts && first != second && !first_difference) first_difference = row;
    }
    const auto [one, other] = first_misfit;
    if (one && other) {
      const auto [early, late] = std::minmax(*one, *other);
      throw whole.error(late, fmt::format("the {} {} is written another way than {} on line {}",
                                          kind, io::quote(whole.text(late, column)),
                                          io::quote(whole.text(early, column)), whole.line(early)));
    }
  }
};

struct Table::Content {
  std::string path;
  TableHints hints;
  char separator;
  io::Cells cells;
  io::TableLayout layout;
  /// The role that a lone column with no heading was first asked for.
  mutable std::string lone_role = {};
};

Table::Table(std::string path, std::string_view bytes, TableHints hints) {
  const bool as_at_first = hints.columns.contains(io::first_reading);
  std::string text = io::to_utf8(bytes, path);
  if (!as_at_first) text = io::composed(std::move(text));
  const io::Limits limits = as_at_first ? io::Limits::waived : io::Limits::enforced;
  const char separator = io::detect_separator(text, limits);
  io::Cells cells(text, separator, path, limits);
  if (cells.rows() == 0) throw InputError(path + ": the file is empty");
  io::TableLayout layout = io::layout_of(cells, as_at_first);
  content_ = std::make_shared<const Content>(
      Content{std::move(path), std::move(hints), separator, std::move(cells), std::move(layout)});
}

const std::string& Table::path() const { return content_->path; }
std::size_t Table::rows() const {
  return kept_ ? kept_->size() : content_->layout.data_rows.size();
}
const std::vector<std::string>& Table::headings() const { return content_->layout.headings; }

std::vector<std::string> Table::remarks() const {
  std::vector<std::string> lines;
  for (const std::string& remark : content_->layout.remarks)
    lines.push_back(path() + ": " + remark);
  return lines;
}

std::string_view Table::text(std::size_t row, std::size_t column) const {
  return content_->cells.at(content_->layout.data_rows[kept_ ? (*kept_)[row] : row], column);
}

std::size_t Table::line(std::size_t row) const {
  return content_->cells.line(content_->layout.data_rows[kept_ ? (*kept_)[row] : row]);
}

InputError Table::error(std::size_t row, std::string_view cause) const {
  return InputError{fmt::format("{}:{}: {}", path(), line(row), cause)};
}

std::optional<std::size_t> Table::find(std::string_view role,
                                       const std::vector<std::string_view>& headings) const {
  const auto& present = content_->layout.headings;
  const auto place = fmt::format("{}:{}", path(), content_->cells.line(content_->layout.header));
  const std::vector<std::string>& stacked = content_->layout.stacked;
  const auto look_in = [&](const std::vector<std::string>& names, std::string_view wanted) {
    // An exact heading decides between names that differ only in case or punctuation.
    const bool exact = std::ranges::count(names, wanted) > 0;
    const std::string folded = io::fold(wanted);
    std::optional<std::size_t> found;
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (exact ? names[i] != wanted : io::fold(names[i]) != folded) continue;
      if (found) {
        const std::string advice = stacked.empty() ? ""
                                                   : fmt::format("; name one, as in --column {}={}",
                                                                 role, io::quote(stacked[i]));
        throw InputError(
            fmt::format("{}: two columns are headed {}{}", place, io::quote(wanted), advice));
      }
      found = i;
    }
    return found;
  };
  const auto look_for = [&](std::string_view wanted) {
    auto found = look_in(present, wanted);
    if (!found) found = look_in(stacked, wanted);
    return found ? found : look_in(content_->layout.lowest, wanted);
  };
  const auto& named = content_->hints.columns;
  if (const auto hint = named.find(std::string(role)); hint != named.end()) {
    if (const auto found = look_for(hint->second)) return found;
    throw InputError(fmt::format("{}: no column is headed {}{}", place, io::quote(hint->second),
                                 io::suggest(hint->second, present)));
  }
  for (const std::string_view heading : headings) {
    if (const auto found = look_for(heading)) return found;
  }
  return look_for(role);
}

std::size_t Table::column(std::string_view role,
                          const std::vector<std::string_view>& headings) const {
  if (const auto found = find(role, headings)) return *found;
  if (role != "date" && this->headings() == std::vector<std::string>{""}) {
    if (content_->lone_role.empty()) content_->lone_role = role;
    if (content_->lone_role == role) return 0;
  }
  throw InputError(fmt::format("{}:{}: no column for {}; name one with --column {}=NAME{}", path(),
                               content_->cells.line(content_->layout.header), io::quote(role), role,
                               io::suggest(role, content_->layout.headings)));
}

Table Table::only(std::vector<std::size_t> rows) const {
  for (std::size_t& row : rows) row = kept_ ? (*kept_)[row] : row;
  Table part = *this;
  part.kept_ = std::make_shared<const std::vector<std::size_t>>(std::move(rows));
  return part;
}

std::vector<std::optional<double>> Table::numbers(std::size_t column) const {
  TwoReadings<double> read(*this, column, "number", io::read_number);
  if (read.first_misfit[0]) return std::move(read.values[1]);
  // Semicolons are what spreadsheets use where the comma is the decimal mark, so 1.234 is in doubt.
  if (const auto row = read.first_difference; row && !read.first_misfit[1]) {
    const std::string_view cell = read.whole.text(*row, column);
    if (content_->separator == ';' || cell.find(',') != std::string_view::npos) {
      throw read.whole.error(
          *row, fmt::format("{} may have a decimal mark or a thousands separator; save the file "
                            "with commas between cells and decimal points",
                            io::quote(cell)));
    }
  }
  return std::move(read.values[0]);
}

std::vector<std::optional<Date>> Table::dates(std::size_t column) const {
  TwoReadings<Date> read(*this, column, "date", io::read_date);
  const Table& whole = read.whole;
  if (const DateOrder order = content_->hints.date_order; order != DateOrder::detect) {
    const std::size_t chosen = order == DateOrder::day_first ? 0 : 1;
    if (const auto row = read.first_misfit[chosen]) {
      throw whole.error(
          *row, io::quote(whole.text(*row, column)) + " is not a date under that --date-order");
    }
    return std::move(read.values[chosen]);
  }
  if (read.first_misfit[0]) return std::move(read.values[1]);
  if (const auto row = read.first_difference; row && !read.first_misfit[1]) {
    throw whole.error(*row, fmt::format("every date, like {}, fits both day-month and month-day "
                                        "order; pass --date-order dmy or --date-order mdy",
                                        io::quote(whole.text(*row, column))));
  }
  return std::move(read.values[0]);
}

}  // namespace shingle
