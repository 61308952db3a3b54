// Comparisons whose tolerance comes from a standard error.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <functional>
#include <string>
#include <vector>

#include <shingle/result.hpp>

namespace shingle::test {

/// A correct result fails one comparison in 150,000.
inline constexpr double errors_allowed = 4.5;

inline void expect_near(const Estimate& estimate, double truth, double truth_error = 0) {
  ASSERT_TRUE(estimate.mean && estimate.mcse) << estimate.name;
  EXPECT_NEAR(*estimate.mean, truth,
              errors_allowed * std::hypot(*estimate.mcse, truth_error) + 1e-12 * std::abs(truth))
      << estimate.name;
}

inline void expect_near(const PartMass& part, double truth) {
  expect_near({.name = part.name, .mean = part.mass, .mcse = part.mcse}, truth);
}

inline void expect_near(const std::optional<LogEvidence>& found, double truth) {
  ASSERT_TRUE(found);
  expect_near({.name = "log evidence", .mean = found->mean, .mcse = found->mcse}, truth);
}

inline void expect_evidence(const Result& result, double truth) {
  expect_near(result.log_evidence, truth);
}

/// The mean of independent values, with its standard error.
inline Estimate mean_of(std::size_t count, const std::function<double()>& draw) {
  double mean = 0;
  double squares = 0;
  for (std::size_t i = 1; i <= count; ++i) {
    const double value = draw();
    const double gap = value - mean;
    mean += gap / static_cast<double>(i);
    squares += gap * (value - mean);
  }
  return {.name = "mean",
          .mean = mean,
          .mcse = std::sqrt(squares / static_cast<double>(count * (count - 1)))};
}

/// The message of the InputError that the action throws.
inline std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "nothing was refused";
}

inline testing::Matcher<const std::vector<std::string>&> mentions(const std::string& words) {
  return testing::Contains(testing::HasSubstr(words));
}

inline std::string data_path(const std::string& name) {
  const char* folder = std::getenv("SHINGLE_DATA_DIR");
  return folder == nullptr ? "" : folder + ("/" + name);
}

}  // namespace shingle::test

#define SKIP_WITHOUT_DATA() \
  if (shingle::test::data_path("").empty()) GTEST_SKIP() << "SHINGLE_DATA_DIR is not set"
