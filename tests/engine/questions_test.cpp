// --prob, --watch and --ignore.
#include <fmt/format.h>

#include <array>

#include "model/estimands.hpp"
#include "model/selection.hpp"
#include "support/checks.hpp"
#include "support/property.hpp"
#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

detail::Description three_variables() {
  detail::Description about;
  about.parameters = {{"a"}, {"b[1]"}};
  about.quantities = {{"b[Brighton and Hove]"}};
  return about;
}

double indicator(const std::string& text, std::array<double, 3> values) {
  const Estimands estimands(three_variables(), {}, {{text}});
  std::vector<double> margins;
  estimands.events()[0].add_margins([&](auto v) { return values[v.place]; }, margins);
  return estimands.events()[0].indicator(margins);
}

TEST(Events, AgreeWithTheSameComparisonsInCpp) {
  expect_always([] {
    const auto any = [] { return static_cast<double>(*rc::gen::inRange(-2, 3)); };
    const double a = any();
    const double b = any();
    const double c = any();
    const auto is = [&](const char* text, bool truth) {
      RC_ASSERT(indicator(text, {a, b, c}) == (truth ? 1 : 0));
    };
    is("a>=1", a >= 1);
    is("-1 > a", -1 > a);
    is("0<b[1]<=2", 0 < b && b <= 2);
    is("a>b[1]>b[Brighton and Hove]", a > b && b > c);
    is("a<0 or b[1]<0 and b[Brighton and Hove]>=a", a < 0 || (b < 0 && c >= a));
  });
}

TEST(Events, AreNaNOnlyIfANaNDecidesThem) {
  EXPECT_EQ(indicator("a>0 or b[1]>0", {unknown, 1, 0}), 1);
  EXPECT_EQ(indicator("a>0 and b[1]>0", {unknown, -1, 0}), 0);
  EXPECT_TRUE(std::isnan(indicator("a>0 and b[1]>0", {unknown, 1, 0})));
}

TEST(Events, ThatCannotBeReadSayWhy) {
  for (const auto& [text, cause] : {std::pair("a", "has no <"),
                                    {"a>", "lacks a side"},
                                    {"a>0 and", "has no <"},
                                    {"1<2", "two numbers"},
                                    {"a>inf", "not finite"},
                                    {"(a>0 or a<-1) and b[1]>0", "neither a name nor a number"},
                                    {"0<aa<1", "no parameter or quantity 'aa'"}}) {
    EXPECT_THAT(refusal([text = text] { indicator(text, {}); }), testing::HasSubstr(cause)) << text;
  }
}

TEST(Events, CompoundOnesMatchTheirProbabilities) {
  const Result result = run_builtin(
      "mixture", normal_pair(0),
      {.events = {"0 < x[1] < 2", "x[1]>x[2] and x[2]>0", "x[1]>1 or x[2]>1", "x[2] > 1"},
       .seed = 1});
  ASSERT_EQ(result.status, Status::met);
  expect_near(result["P(0 < x[1] < 2)"], normal_below(2) - 0.5);
  expect_near(result["P(x[1]>x[2] and x[2]>0)"], 0.125);
  expect_near(result["P(x[1]>1 or x[2]>1)"], 1 - square(normal_below(1)));
  expect_near(result["P(x[2]>1)"], normal_below(-1));
}

TEST(Patterns, TakeBracketsLiterallyAndANameForItsElements) {
  for (const auto& [pattern, name, selected] : {std::tuple("b", "b[2,3]", true),
                                                {"b", "beta", false},
                                                {"b[1]", "b1", false},
                                                {"b[*,3]", "b[2,3]", true},
                                                {"*_rep", "y_rep[7]", true},
                                                {"a*a", "a", false},
                                                {"*", "x", true}})
    EXPECT_EQ(matches(pattern, name), selected) << pattern << ' ' << name;
}

TEST(Patterns, ThatSelectNothingAreRefused) {
  const auto with = [](const Options& options) {
    return refusal([&] { static_cast<void>(run_builtin("mixture", normal_pair(0), options)); });
  };
  EXPECT_THAT(with({.watch = {"x[3]"}}), testing::HasSubstr("--watch: the model has no estimate"));
  EXPECT_THAT(with({.ignore = {"x"}}), testing::HasSubstr("no derived quantity 'x'"));
}

TEST(Patterns, WatchingNoneLeavesOnlyTheEvents) {
  const Result result =
      run_builtin("mixture", normal_pair(0),
                  {.accuracy = 0.002, .events = {"x[1]>3"}, .seed = 1, .watch = {"none"}});
  ASSERT_EQ(result.status, Status::met);
  EXPECT_TRUE(result["P(x[1]>3)"].watched);
  EXPECT_FALSE(result["x[1]"].watched);
  EXPECT_GT(result["x[1]"].mcse, 0.002);
}

}  // namespace
}  // namespace shingle::test
