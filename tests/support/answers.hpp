#pragma once

#include "support/checks.hpp"
#include "truths/costly.hpp"

namespace shingle::test {

inline void expect_right(const Result& result, const Costly& target) {
  ASSERT_EQ(result.status, Status::met) << testing::PrintToString(result.warnings);
  for (std::size_t i = 0; i < target.means.size(); ++i)
    expect_near(result.estimates[i], target.means[i]);
  expect_evidence(result, target.log_evidence);
}

}  // namespace shingle::test
