#include "io/tables/row_lists.hpp"

#include <algorithm>
#include <array>
#include <string_view>
#include <vector>

namespace shingle::io {
namespace {

// Something is beyond chance if it comes so many times as often between the lists as within one,
// and so many times more.
constexpr std::size_t times_chance = 3;
constexpr std::size_t beyond_chance = 10;
constexpr std::size_t longest_window = 64;
// So many rows with no two equal are no draws from a few values.
constexpr std::size_t many_rows = 30;
// Rows often cycle through so many sites or fewer.
constexpr std::size_t longest_cycle = 32;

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

/// Of the values that stand just twice in two lists. By chance one is at most as likely to be in
/// both as to be in one.
struct Twins {
  std::size_t split = 0;
  std::size_t together = 0;
  /// Whether no value stands twice in one list, and whether each stands equally often in both.
  bool all_distinct = true;
  bool same_counts = true;
};

Twins twins_in(RowList one, RowList other) {
  Twins twins;
  for_each_count(one, other, [&](std::size_t here, std::size_t there) {
    if (here + there == 2) ++(here == 1 ? twins.split : twins.together);
    twins.all_distinct = twins.all_distinct && here < 2 && there < 2;
    twins.same_counts = twins.same_counts && here == there;
  });
  return twins;
}

std::size_t mismatches(RowList one, RowList other) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < std::min(one.size(), other.size()); ++i)
    count += one[i] == other[i] ? 0 : 1;
  return count;
}

/// The most rows from the start of `head` that stand together in `text`, by Knuth, Morris and
/// Pratt.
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

}  // namespace

std::uint64_t joined(std::uint64_t so_far, std::uint64_t cell) {
  const std::array both{so_far, cell};
  return std::hash<std::string_view>()({reinterpret_cast<const char*>(both.data()), sizeof both});
}

std::vector<std::uint64_t> runs_in(RowList rows) {
  std::vector<std::uint64_t> runs;
  for (std::size_t first = 0, end = 0; first < rows.size(); first = end) {
    while (end < rows.size() && rows[end] == rows[first]) ++end;
    runs.push_back(joined(rows[first], end - first));
  }
  return runs;
}

std::size_t rows_lost(RowList earlier, RowList later) {
  std::size_t missing = 0;
  std::size_t unique = 0;
  for_each_count(earlier, later, [&](std::size_t before, std::size_t after) {
    missing += before - std::min(before, after);
    unique += before == 1 ? 1 : 0;
  });
  if (2 * unique >= earlier.size()) return missing;

  const auto [here, there] = std::ranges::mismatch(earlier, later);
  const RowList before(here, earlier.end());
  const RowList after(there, later.end());
  // Rows were taken out, or some were put in.
  const std::size_t lost =
      before.size() - std::max(longest_match(after, before), longest_match(before, after));
  // Or they were corrected, if far fewer differ than would in other data.
  std::size_t by_chance = earlier.size();
  for (std::size_t shift = 1; shift <= std::min(longest_cycle, earlier.size() / 2); ++shift)
    by_chance = std::min(by_chance, mismatches(earlier, earlier.subspan(shift)));
  const std::size_t corrected = mismatches(before, after);
  if (times_chance * corrected > by_chance && corrected > 1) return lost;
  return std::min(lost, corrected + before.size() - std::min(before.size(), after.size()));
}

bool look_alike(RowList earlier, RowList later, bool measured) {
  const Twins rows = twins_in(earlier, later);
  const bool many = earlier.size() + later.size() >= many_rows;
  if (rows.split > 0 && rows.all_distinct && (measured || many)) return true;
  if (many && rows.same_counts) return true;
  // Where no row is rare, a stretch of rows still is.
  std::array stretches{runs_in(earlier), runs_in(later)};
  for (std::size_t length = 1; length <= longest_window; length *= 2) {
    const Twins twins = twins_in(stretches[0], stretches[1]);
    if (twins.split >= beyond_chance + length + times_chance * twins.together) return true;
    for (auto& ids : stretches) {
      for (std::size_t i = 0; i + length < ids.size(); ++i)
        ids[i] = joined(ids[i], ids[i + length]);
      ids.resize(ids.size() - std::min(length, ids.size()));
    }
  }
  return false;
}

}  // namespace shingle::io
