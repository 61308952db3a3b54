#include "io/tables/row_lists.hpp"

#include <algorithm>
#include <cmath>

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
    RC_ASSERT(!io::look_alike(earlier, later, false));
    RC_ASSERT(io::rows_lost(earlier, later) > 40U);
    std::copy(earlier.end() - 150, earlier.end(), later.begin());
    RC_ASSERT(io::look_alike(earlier, later, false));
  });
}

/// A thousand rows, of which one in 25 is an event.
List rare_events(Rng& rng) {
  List rows = drawn(1000, 25, rng);
  for (std::uint64_t& row : rows) row = row == 0 ? 1 : 0;
  return rows;
}

// Two such lists have equally many events with a chance of 4.5%, and one may then be the other in
// another order. Their stretches should add next to nothing to that.
TEST(RowLists, OtherDataWithRareEventsAreSeldomDoubted) {
  constexpr int pairs = 1000;
  constexpr double chance = 0.045;
  Rng rng(1);
  int doubted = 0;
  for (int pair = 0; pair < pairs; ++pair) {
    const List earlier = rare_events(rng);
    doubted += io::look_alike(earlier, rare_events(rng), false) ? 1 : 0;
  }
  EXPECT_NEAR(doubted, pairs * chance, 4 * std::sqrt(pairs * chance * (1 - chance)));
}

TEST(RowLists, ACorrectionIsToldFromOtherDataEvenIfMostRowsAreZero) {
  expect_always([](std::uint16_t seed) {
    Rng rng(seed);
    const List earlier = rare_events(rng);
    RC_ASSERT(io::rows_lost(earlier, rare_events(rng)) > 100U);
    List corrected = earlier;
    for (const std::size_t row : {5, 500, 900}) corrected[row] = 1 - corrected[row];
    RC_ASSERT(io::rows_lost(earlier, corrected) == 3U);
    RC_ASSERT(io::look_alike(earlier, corrected, false));
  });
}

}  // namespace
}  // namespace shingle::test
