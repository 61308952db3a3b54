#include "io/row_lists.hpp"

#include <algorithm>

#include <shingle/rng.hpp>

#include "support/property.hpp"

namespace shingle::test {
namespace {

using List = std::vector<std::uint64_t>;

List drawn(std::size_t count, std::uint64_t values, Rng& rng) {
  List rows(count);
  for (std::uint64_t& row : rows) row = rng.below(values);
  return rows;
}

TEST(RowLists, TheLongestMatchIsThatOfAPlainSearch) {
  expect_always([](std::uint16_t seed) {
    Rng rng(seed);
    const List head = drawn(rng.below(12), 2, rng);
    const List text = drawn(rng.below(60), 2, rng);
    std::size_t longest = 0;
    while (longest < head.size() &&
           !std::ranges::search(text, std::span(head).first(longest + 1)).empty())
      ++longest;
    RC_ASSERT(io::longest_match(head, text) == longest);
  });
}

TEST(RowLists, RowsThatAreAddedAnywhereLoseNoneAndThoseTakenOutAreCounted) {
  expect_always([](std::uint16_t seed) {
    Rng rng(seed);
    const std::uint64_t values = 2 + rng.below(seed % 2 == 0 ? 8 : 100'000);
    const List fewer = drawn(1 + rng.below(300), values, rng);
    const List added = drawn(rng.below(50), values, rng);
    List more = fewer;
    more.insert(more.begin() + static_cast<std::ptrdiff_t>(rng.below(fewer.size() + 1)),
                added.begin(), added.end());
    RC_ASSERT(io::rows_lost(fewer, more) == 0U);
    RC_ASSERT(io::rows_lost(more, fewer) == added.size());
  });
}

TEST(RowLists, SeparateSamplesOfFewValuesNeitherLookAlikeNorHoldEachOther) {
  expect_always([](std::uint16_t seed) {
    Rng rng(seed);
    const std::uint64_t values = 2 + rng.below(60);
    const List earlier = drawn(400, values, rng);
    List later = drawn(200 + rng.below(600), values, rng);
    RC_ASSERT(!io::look_alike(earlier, later));
    RC_ASSERT(io::rows_lost(earlier, later) > 40U);
    std::copy(earlier.end() - 150, earlier.end(), later.begin());
    RC_ASSERT(io::look_alike(earlier, later));
  });
}

}  // namespace
}  // namespace shingle::test
