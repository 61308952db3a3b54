#include "io/repeats.hpp"

#include <algorithm>
#include <cstdint>
#include <unordered_map>

#include "io/numbers.hpp"
#include "io/text.hpp"

namespace shingle::io {
namespace {

/// Numbers and dates have several spellings, so they are left out. So is the order of the columns.
std::size_t hash_of_words(const Table& table, std::size_t row) {
  std::size_t total = 0;
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    const std::string_view cell = table.text(row, column);
    if (std::ranges::any_of(cell, [](char c) { return c >= '0' && c <= '9'; }) || is_missing(cell))
      continue;
    if (const auto [point, comma] = read_number(cell); !point && !comma)
      total += std::hash<std::string_view>()(cell);
  }
  return total;
}

}  // namespace

void RowFilter::add(const Table& table) {
  for (std::size_t row = 0; row < table.rows(); ++row) words_.insert(hash_of_words(table, row));
}

bool RowFilter::may_hold(const Table& table, std::size_t row) const {
  return !words_.empty() && words_.contains(hash_of_words(table, row));
}

std::vector<std::size_t> Repeats::find(Inputs inputs, std::size_t k) try {
  const Table table(inputs.files[k].path, inputs.files[k].bytes, inputs.hints);
  inputs.files.resize(k);
  RowFilter filter;
  filter.add(table);
  std::unordered_map<std::string, std::int64_t> held;
  for (const Table& earlier : inputs.tables()) {
    for (std::size_t row = 0; row < earlier.rows(); ++row) {
      if (filter.may_hold(earlier, row)) ++held[earlier.key(row)];
    }
  }
  std::vector<std::size_t> repeats;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (held[table.key(row)]-- > 0) repeats.push_back(row);
  }
  return repeats;
} catch (const InputError&) {
  return {};  // a model may read files that are no tables, and reports bad ones itself
}

}  // namespace shingle::io
