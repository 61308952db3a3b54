#include "io/row_lists.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <string_view>
#include <vector>

namespace shingle::io {
namespace {

// Something is beyond chance if it comes so many times as often between the lists as within one,
// and so many times more.
constexpr std::size_t times_chance = 3;
constexpr std::size_t beyond_chance = 15;

/// Calls visit() for each distinct row, with how often each list has it.
template <class Visit>
void for_each_count(RowList one, RowList other, const Visit& visit) {
  std::array<std::vector<std::uint64_t>, 2> rest;
  rest[0].assign(one.begin(), one.end());
  rest[1].assign(other.begin(), other.end());
  for (auto& rows : rest) std::ranges::sort(rows);
  const auto last = [](const auto& rows) { return rows.empty() ? 0 : rows.back(); };
  while (!rest[0].empty() || !rest[1].empty()) {
    const std::uint64_t row = std::max(last(rest[0]), last(rest[1]));
    std::array<std::size_t, 2> counts{};
    for (std::size_t side = 0; side < 2; ++side) {
      for (; !rest[side].empty() && rest[side].back() == row; ++counts[side]) rest[side].pop_back();
    }
    visit(counts[0], counts[1]);
  }
}

}  // namespace

std::uint64_t joined(std::uint64_t so_far, std::uint64_t cell) {
  const std::array both{so_far, cell};
  return std::hash<std::string_view>()({reinterpret_cast<const char*>(both.data()), sizeof both});
}

// By Knuth, Morris and Pratt.
std::size_t longest_match(RowList head, RowList text) {
  std::vector<std::size_t> borders(head.size());
  const auto extend = [&](std::size_t length, std::uint64_t row) {
    while (length > 0 && head[length] != row) length = borders[length - 1];
    return head[length] == row ? length + 1 : 0;
  };
  for (std::size_t i = 1; i < head.size(); ++i) borders[i] = extend(borders[i - 1], head[i]);
  std::size_t longest = 0;
  for (std::size_t i = 0, length = 0; i < text.size() && longest < head.size(); ++i)
    longest = std::max(longest, length = extend(length, text[i]));
  return longest;
}

std::size_t rows_lost(RowList earlier, RowList later) {
  std::size_t missing = 0;
  std::size_t unique = 0;
  for_each_count(earlier, later, [&](std::size_t before, std::size_t after) {
    missing += before - std::min(before, after);
    unique += before == 1 ? 1 : 0;
  });
  const bool only_sorted = missing == 0 && earlier.size() == later.size();
  if (only_sorted || 2 * unique >= earlier.size()) return missing;

  const auto [here, there] = std::ranges::mismatch(earlier, later);
  const RowList before(here, earlier.end());
  const RowList after(there, later.end());
  const std::size_t in_place = std::inner_product(
      before.begin(), before.begin() + std::min(std::ssize(before), std::ssize(after)),
      after.begin(), std::size_t{0}, std::plus(), std::equal_to());
  // Rows were corrected, or some were taken out, or some were put in.
  return before.size() -
         std::max({in_place, longest_match(after, before), longest_match(before, after)});
}

bool look_alike(RowList earlier, RowList later) {
  // By chance, a row that stands just twice is at most as likely to be in both lists as in one.
  std::size_t split = 0;
  std::size_t together = 0;
  bool all_distinct = true;
  for_each_count(earlier, later, [&](std::size_t before, std::size_t after) {
    if (before + after == 2) ++(before == 1 ? split : together);
    all_distinct = all_distinct && before < 2 && after < 2;
  });
  if (split > 0 && (all_distinct || split >= beyond_chance + times_chance * together)) return true;
  // Where no row is rare, a long stretch still is.
  const auto recurs = [](RowList rows) {
    return rows.empty() ? 0 : longest_match(rows, rows.subspan(1));
  };
  return std::max(longest_match(later, earlier), longest_match(earlier, later)) >=
         beyond_chance + times_chance * std::max(recurs(earlier), recurs(later));
}

}  // namespace shingle::io
