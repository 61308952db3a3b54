#include "engine/rules/checks.hpp"

#include <gmock/gmock.h>

#include <array>

#include "engine/control/books.hpp"

namespace shingle::test {
namespace {

TEST(ChecksRule, TheShareOfDivergencesAllowedFallsAsSamplesGrow) {
  EXPECT_FALSE(too_divergent(2, 1e3, 1));
  EXPECT_TRUE(too_divergent(2000, 1e6, 1));
  EXPECT_TRUE(too_divergent(20, 1e3, 1));
  EXPECT_FALSE(too_divergent(20, 1e3, 10));
}

TEST(ChecksRule, RoundingShowsInThePrecisionThatTheValuesHave) {
  EXPECT_TRUE(lost_to_rounding(std::array{-1e17, -1e17 - 16}));
  EXPECT_TRUE(lost_to_rounding(std::array{-1e8, -1e8 - 8}));
  EXPECT_FALSE(lost_to_rounding(std::array{-1e8, -1e8 - 0.3}));
  EXPECT_FALSE(lost_to_rounding(std::array{0.0, -4.0}));
}

TEST(ChecksRule, EachDiagnosticIsToldFromTheMoments) {
  struct Row {
    double mean;
    double variance;
    bool endless;
    EstimateDiagnostic diagnostic;
  };
  for (const Row& row : {Row{1, 1e-20, false, EstimateDiagnostic::none},
                         Row{1, 1e-32, false, EstimateDiagnostic::constant},
                         Row{0, 1e-32, false, EstimateDiagnostic::none},
                         Row{unknown, 1, false, EstimateDiagnostic::not_finite},
                         Row{0, 1, true, EstimateDiagnostic::no_variance}}) {
    Assessment found = assessed({1});
    found.merged.means = {row.mean};
    found.merged.variances = {row.variance};
    const TailCheck check{"x", row.endless};
    EXPECT_EQ(with_diagnostics(found, one_parameter(), {&check, 1}).diagnostic({0}), row.diagnostic)
        << row.variance;
  }
}

TEST(ChecksRule, AHeavyTailIsSuspectUntilItHasBeenChecked) {
  const auto suspects = [](double kurtosis, const std::vector<TailCheck>& checked) {
    Assessment found = assessed({1});
    found.parts[0].fourth_moments = {1, kurtosis};
    return suspect_tails(found, one_parameter(), checked).size();
  };
  EXPECT_EQ(suspects(9, {}), 0U);
  EXPECT_EQ(suspects(100, {}), 1U);
  EXPECT_EQ(suspects(100, {{"x", false}}), 0U);
}

}  // namespace
}  // namespace shingle::test
