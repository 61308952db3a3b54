#include <gtest/gtest.h>

#include "math/stats/numeric.hpp"
#include "truths/scores.hpp"

namespace shingle::test {
namespace {

class Calibration : public testing::TestWithParam<std::size_t> {};

TEST_P(Calibration, IntervalsCoverAndErrorsStayUnderTheBound) {
  const Case& study = cases()[GetParam()];
  const auto rows = calibrate(study, study.quick_seeds, 1);
  ASSERT_FALSE(rows.empty());
  for (const Row& row : rows) {
    if (row.name.ends_with("missed")) continue;
    SCOPED_TRACE(row.name);
    EXPECT_GE(2 * row.seeds, study.quick_seeds);
    EXPECT_TRUE(row.covers(3)) << row.coverage << " with error " << row.coverage_error;
    // The root of a mean of n squares has a standard error of 1 / sqrt(2 n) of itself.
    EXPECT_LT(row.worst_ratio, 1 + 3 / std::sqrt(2 * real(row.seeds)));
  }
}

INSTANTIATE_TEST_SUITE_P(Quick, Calibration, testing::Range<std::size_t>(0, cases().size()),
                         [](const auto& which) { return cases()[which.param].name; });

}  // namespace
}  // namespace shingle::test
