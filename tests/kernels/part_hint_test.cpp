#include "samplers/nuts/part_hint.hpp"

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

/// Its standard deviations are 1e4 and 1e-3, and their correlation is 0.6.
const kernels::Hint whole{.scales = {8e3, 8e-4}, .root = {1e4, 0, 6e-4, 8e-4}, .centre = {7, 2}};

kernels::PartHint hint_in(Interval first, const kernels::Hint& hint = whole) {
  return kernels::hint_in_part(hint, {{"a"}, {"b"}}, Slab(first));
}

TEST(PartHint, HasTheCovarianceOfTheNormalBeyondACut) {
  const auto [hint, at_cuts] = hint_in({7, infinity});
  EXPECT_EQ(at_cuts, kernels::AtCuts::reflect);
  // Of a half-normal. The second parameter's law given the first is as it was.
  const double spread = std::sqrt(1 - 2 / std::numbers::pi);
  EXPECT_THAT(hint.root, testing::ElementsAre(testing::DoubleNear(1e4 * spread, 1e-8), 0,
                                              testing::DoubleNear(6e-4 * spread, 1e-15),
                                              testing::DoubleNear(8e-4, 1e-15)));
}

TEST(PartHint, KeepsOnlyTheOtherScalesWhereNoNormalIsKnownToHold) {
  for (const auto& [hint, at_cuts] :
       {hint_in({5e4, infinity}), hint_in({7, 8}), hint_in({7, infinity}, {whole.scales})}) {
    EXPECT_EQ(at_cuts, kernels::AtCuts::transform);
    EXPECT_THAT(hint.scales, testing::ElementsAre(1, 8e-4));
    EXPECT_TRUE(hint.root.empty());
  }
}

TEST(PartHint, KeepsAllWithNoCutAndNothingIfACoordinateGoes) {
  EXPECT_EQ(hint_in({}).hint.root, whole.root);
  EXPECT_TRUE(hint_in({7, 7}).hint.scales.empty());
}

}  // namespace
}  // namespace shingle::test
