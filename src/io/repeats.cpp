#include "io/repeats.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "io/numbers.hpp"
#include "io/row_keys.hpp"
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

std::vector<Table> whole_tables(const Inputs& inputs) {
  std::vector<Table> tables;
  tables.reserve(inputs.files.size());
  for (const DataFile& file : inputs.files)
    tables.emplace_back(file.path, file.bytes, inputs.hints);
  return tables;
}

std::vector<std::vector<std::size_t>> repeated_rows(std::span<const DataFile> files,
                                                    std::span<const Table> whole) {
  // Most rows of the earlier files are ruled out by their words alone, and need no key.
  std::unordered_set<std::size_t> words;
  for (std::size_t k = 0; k < files.size(); ++k) {
    for (std::size_t row = 0; files[k].origin.overlaps && row < whole[k].rows(); ++row)
      words.insert(hash_of_words(whole[k], row));
  }
  std::vector<std::vector<std::size_t>> repeats(files.size());
  // Equal rows can be separate observations, so they are counted rather than merged.
  std::unordered_map<std::string, std::size_t> taken;
  for (std::size_t k = 0; k < files.size() && !words.empty(); ++k) {
    std::unordered_map<std::string, std::size_t> here;
    RowKeys key_of(whole[k]);
    for (std::size_t row = 0; row < whole[k].rows(); ++row) {
      if (!words.contains(hash_of_words(whole[k], row))) continue;
      const std::string key = key_of(row);
      const bool known = files[k].origin.overlaps && ++here[key] <= taken[key];
      if (known || std::ranges::binary_search(files[k].origin.repeats, row)) {
        repeats[k].push_back(row);
      } else {
        ++taken[key];
      }
    }
  }
  return repeats;
}

}  // namespace shingle::io
