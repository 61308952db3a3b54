#include "base/fields.hpp"

#include <gtest/gtest.h>

namespace shingle {
namespace test {

struct Renamed {
  int first = 1;
  int latter = 2;
};

struct Swapped {
  int first = 1;
  int second = 2;
};

}  // namespace test

SHINGLE_FIELDS(test::Renamed, first, second);
SHINGLE_FIELDS(test::Swapped, second, first);

TEST(Fields, MayKeepAnOldNameButNotStandOutOfOrder) {
  const test::Renamed renamed;
  EXPECT_EQ(fields_of(renamed), std::tuple(1, 2));
  const test::Swapped swapped;
  EXPECT_THROW(fields_of(swapped), std::logic_error);
}

}  // namespace shingle
