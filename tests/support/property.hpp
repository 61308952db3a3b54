#pragma once

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>

namespace shingle::test {

/// Checks a property on RapidCheck's cases, from a fixed seed unless RC_PARAMS says otherwise.
template <class Property>
void expect_always(Property property) {
  setenv("RC_PARAMS", "seed=1 max_success=300", 0);
  EXPECT_TRUE(rc::check(property));
}

}  // namespace shingle::test
