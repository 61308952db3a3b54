#include "kernels/part_hint.hpp"

#include <numbers>

#include "support/checks.hpp"

namespace shingle::test {
namespace {

/// Where the first of two parameters lies in `first`.
class Slab final : public Part {
 public:
  explicit Slab(Interval first) : first_(first) {}

  [[nodiscard]] std::size_t index() const override { return 0; }
  [[nodiscard]] bool whole() const override { return false; }
  [[nodiscard]] bool contains(View x) const override { return first_.contains(x[0]); }
  [[nodiscard]] Interval range(std::size_t i) const override {
    return i == 0 ? first_ : Interval();
  }

 private:
  Interval first_;
};

kernels::Hint hint_in(Interval first) {
  const kernels::Hint whole{.scales = {1e4, 1e-3}, .root = {1e4, 0, 0, 1e-3}, .centre = {7, 2}};
  return kernels::hint_in_part(whole, {{"a"}, {"b"}}, Slab(first));
}

TEST(PartHint, HasTheShapeOfTheNormalBeyondACut) {
  const kernels::Hint hint = hint_in({7, infinity});
  ASSERT_EQ(hint.root.size(), 4U);
  // The root of the SD of log |z| over that of its gradient, 1 - z². From 100 draws the two SDs are
  // good to 12% and 18%.
  EXPECT_NEAR(std::log(hint.root[0]), std::log(std::numbers::pi / 4) / 2,
              errors_allowed * (0.12 + 0.18) / 2);
  EXPECT_NEAR(hint.root[3], 1e-3, 1e-12);
}

TEST(PartHint, KeepsOnlyTheOtherScalesInAFarPartAndAllWithNoCut) {
  const kernels::Hint far = hint_in({5e4, infinity});
  EXPECT_THAT(far.scales, testing::ElementsAre(1, 1e-3));
  EXPECT_TRUE(far.root.empty());
  EXPECT_THAT(hint_in({}).root, testing::ElementsAre(1e4, 0, 0, 1e-3));
  EXPECT_TRUE(hint_in({7, 7}).scales.empty());
}

}  // namespace
}  // namespace shingle::test
