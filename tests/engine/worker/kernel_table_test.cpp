#include "engine/worker/kernel.hpp"

#include "support/checks.hpp"

namespace shingle::test {
namespace {

TEST(KernelTable, OffersTheBestThatSuitsAndRefusesTheRest) {
  detail::Description about;
  about.parameters = {{"x"}};
  EXPECT_EQ(kernels::choose_kernel(about, ""), "fitted");
  EXPECT_THAT(refusal([&] { static_cast<void>(kernels::choose_kernel(about, "nuts")); }),
              testing::HasSubstr("no kernel 'nuts'"));
  about.has_gradient = true;
  EXPECT_EQ(kernels::choose_kernel(about, ""), "nuts");
  about.kernels = {{"random-walk"}};
  EXPECT_EQ(kernels::choose_kernel(about, ""), "random-walk");
  about.kernels = {{"gibbs"}};
  EXPECT_THROW(static_cast<void>(kernels::choose_kernel(about, "")), std::logic_error);
}

}  // namespace
}  // namespace shingle::test
