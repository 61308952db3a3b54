#include <shingle/inputs.hpp>

#include <algorithm>

#include "base/text.hpp"
#include "io/tables/row_keys.hpp"

namespace shingle {

struct Data::Content {
  struct Row {
    std::size_t table;
    std::size_t row;
    std::optional<Date> date;
  };

  Config config;
  std::map<std::string, std::string> roles;
  std::vector<Table> tables;
  std::vector<Row> rows;
};

Data::Data(const Inputs& inputs) {
  Content content{inputs.config(), inputs.hints.columns, inputs.tables(), {}};
  const bool dated = inputs.until || std::ranges::any_of(content.tables, [](const Table& table) {
                       return table.find("date").has_value();
                     });
  for (std::size_t t = 0; t < content.tables.size(); ++t) {
    Table& table = content.tables[t];
    const auto dates =
        dated ? table.dates(table.column("date")) : std::vector<std::optional<Date>>(table.rows());
    std::vector<std::size_t> counted;
    for (std::size_t row = 0; row < table.rows(); ++row) {
      if (dated && !dates[row]) throw table.error(row, "the date is missing");
      if (inputs.until && dates[row] >= inputs.until) continue;
      content.rows.push_back({t, counted.size(), dates[row]});
      counted.push_back(row);
    }
    if (counted.size() < table.rows()) table = table.only(std::move(counted));
  }
  std::ranges::stable_sort(content.rows, {}, &Content::Row::date);
  size_ = content.rows.size();
  content_ = std::make_shared<const Content>(std::move(content));
}

const Config& Data::config() const { return content_->config; }

std::vector<double> Data::numbers(std::string_view column) const {
  std::vector<std::vector<std::optional<double>>> by_table;
  for (const Table& table : content_->tables)
    by_table.push_back(table.numbers(table.column(column)));
  std::vector<double> values;
  for (std::size_t i = 0; i < size_; ++i) {
    const auto value = by_table[content_->rows[i].table][content_->rows[i].row];
    if (!value) throw error(i, "the value of " + io::quote(column) + " is missing");
    values.push_back(*value);
  }
  return values;
}

std::vector<std::string> Data::texts(std::string_view column) const {
  std::vector<std::size_t> places;
  for (const Table& table : content_->tables) places.push_back(table.column(column));
  std::vector<std::string> values;
  for (std::size_t i = 0; i < size_; ++i) {
    const Content::Row& at = content_->rows[i];
    values.emplace_back(content_->tables[at.table].text(at.row, places[at.table]));
  }
  return values;
}

std::vector<std::string> Data::remarks() const {
  std::vector<std::string> lines;
  for (const Table& table : content_->tables)
    std::ranges::move(table.remarks(), std::back_inserter(lines));
  return lines;
}

std::optional<Date> Data::date(std::size_t row) const { return content_->rows.at(row).date; }

InputError Data::error(std::size_t row, std::string_view cause) const {
  const Content::Row& at = content_->rows.at(row);
  return content_->tables[at.table].error(at.row, cause);
}

bool Data::starts_with(const Data& earlier) const {
  if (earlier.size_ > size_ || content_->roles != earlier.content_->roles) return false;
  if (content_ == earlier.content_) return true;
  const auto ids_in = [](const Content& content) {
    std::vector<io::RowIds> ids;
    for (const Table& table : content.tables) ids.push_back(io::row_ids(table));
    return ids;
  };
  const auto ids = ids_in(*content_);
  const auto earlier_ids = ids_in(*earlier.content_);
  for (std::size_t i = 0; i < earlier.size_; ++i) {
    const Content::Row& now = content_->rows[i];
    const Content::Row& then = earlier.content_->rows[i];
    if (now.date != then.date || ids[now.table][now.row] != earlier_ids[then.table][then.row])
      return false;
  }
  return true;
}

Data Data::first(std::size_t rows) const {
  Data part = *this;
  part.size_ = std::min(rows, size_);
  return part;
}

}  // namespace shingle
