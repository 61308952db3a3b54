#include "cover/merge.hpp"

#include <numeric>

#include "cover/cuts.hpp"
#include "support/checks.hpp"
#include "support/property.hpp"

namespace shingle::test {
namespace {

/// Adds weight at one point, whose first coordinate is the only column.
void observe(cover::Tally& tally, const cover::Grid& grid, const std::vector<double>& point,
             double weight) {
  cover::add(tally, {{grid.cell(point), weight, weight, {point[0]}, {0}}});
}

TEST(Merge, EqualsThePapersEquationFourOnALinkedCover) {
  expect_always([] {
    const std::size_t parts = *rc::gen::inRange<std::size_t>(2, 9);
    Axis axis{"x", {}};
    for (std::size_t k = 0; k < parts; ++k)
      axis.intervals.push_back({2.0 * static_cast<double>(k), 2.0 * static_cast<double>(k) + 2});
    const cover::Grid grid({axis});
    std::vector<cover::Tally> tallies(parts);
    std::vector<double> masses;
    double total = 0;
    double shared = 1;
    for (std::size_t k = 0; k < parts; ++k) {
      std::array<double, 3> counts{};
      for (std::size_t i = 0; i < 3; ++i) {
        counts[i] = *rc::gen::inRange(1, 5000);
        observe(tallies[k], grid, {static_cast<double>(2 * k + i)}, counts[i]);
      }
      // Neighbours agree on the mass of their overlap.
      const double size = counts[0] + counts[1] + counts[2];
      masses.push_back(shared * size / counts[0]);
      total += masses.back() - (k > 0 ? shared : 0);
      shared = masses.back() * counts[2] / size;
    }
    const cover::Merged merged = cover::merge(grid, tallies, {}, false);
    for (std::size_t k = 0; k < parts; ++k)
      RC_ASSERT(std::abs(merged.masses[k] * total / masses[k] - 1) < 1e-9);
  });
}

TEST(Merge, CountsEachOverlapOnceOnAGrid) {
  // Exact counts of the uniform law on 5 by 5 points, from parts with unequal numbers of samples.
  const std::vector<Interval> halves = {{0, 2}, {2, 4}};
  const cover::Grid grid({{"x", halves}, {"y", halves}});
  std::vector<cover::Tally> tallies(4);
  for (int i = 0; i < 25; ++i) {
    const std::vector<double> point = {std::floor(i / 5.0), 1.0 * (i % 5)};
    for (const std::size_t k : grid.members(grid.cell(point)))
      observe(tallies[k], grid, point, 1 + static_cast<double>(k));
  }
  const cover::Merged merged = cover::merge(grid, tallies, {}, false);
  EXPECT_THAT(merged.masses, testing::Each(testing::DoubleNear(0.36, 1e-12)));
  EXPECT_NEAR(merged.means[0], 2, 1e-12);
  EXPECT_NEAR(merged.variances[0], 2, 1e-12);
}

TEST(Grid, ACellBelongsToJustThePartsThatContainItsPoints) {
  expect_always([] {
    std::vector<Axis> axes(2);
    const auto end = [] { return 1.0 * *rc::gen::inRange(-4, 5); };
    for (Axis& axis : axes) {
      for (int i = *rc::gen::inRange(1, 5); i > 0; --i) {
        const double lower = end();
        axis.intervals.push_back({lower, lower + std::abs(end())});
      }
    }
    const cover::Grid grid(axes);
    const std::vector<double> point = {end() / 2, end()};
    std::vector<std::size_t> containing;
    for (std::size_t k = 0; k < grid.parts(); ++k) {
      if (grid.interval(k, 0).contains(point[0]) && grid.interval(k, 1).contains(point[1]))
        containing.push_back(k);
    }
    RC_ASSERT(grid.members(grid.cell(point)) == containing);
  });
}

TEST(Layout, QuantileIntervalsHaveEqualMassAndTheOverlapAskedFor) {
  std::vector<double> sample(1000);
  std::iota(sample.begin(), sample.end(), 0.0);
  EXPECT_THAT(cover::quantile_intervals(sample, 2, 0.25),
              testing::ElementsAre(Interval{-infinity, 625}, Interval{375, infinity}));
  EXPECT_THAT(cover::disperse(24, 3), testing::ElementsAre(4, 3, 2));
}

}  // namespace
}  // namespace shingle::test
