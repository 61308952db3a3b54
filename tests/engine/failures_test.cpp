// Only -infinity and a Rejection mean a density of zero.
#include <numbers>

#include "io/summary/text.hpp"
#include "support/checks.hpp"
#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

constexpr std::array plain_kernels = {"fitted", "random-walk"};

TEST(Failures, BesideRealMassAreNotMet) {
  const Plain nan{{{"x"}}, [](View x) { return x[0] > 0.5 ? std::nan("") : -x[0] * x[0] / 2; }};
  const Plain overflow{{{"x", {1, 20}}}, [](View x) {
                         return -std::pow(x[0] - 7, 2) / 2 + 100 * x[0] -
                                std::log(1 + std::exp(100 * x[0]));
                       }};
  for (const char* kernel : plain_kernels) {
    for (const Plain& model : {nan, overflow}) {
      for (const bool isolate : {false, true}) {
        const Result result = run(model, {.kernel = kernel, .seed = 1, .isolate = isolate});
        EXPECT_EQ(result.status, Status::unreliable) << kernel;
        EXPECT_THAT(result.warnings, mentions("may hold real mass"));
        EXPECT_FALSE(result["x"].mcse);
      }
    }
  }
}

TEST(Failures, PastTheMassDoNoHarm) {
  // The logarithm is NaN only where the density has vanished.
  const Plain gamma{{{"x"}}, [](View x) { return std::log(x[0]) - x[0]; }};
  // A soft wall at 0.5 overflows from 0.57 on.
  const Plain soft{{{"x"}}, [](View x) { return -x[0] * x[0] / 2 - std::exp(1e4 * (x[0] - 0.5)); }};
  for (const char* kernel : plain_kernels) {
    expect_near(run(gamma, {.kernel = kernel, .seed = 2})["x"], 2);
    expect_near(run(soft, {.kernel = kernel, .seed = 2})["x"],
                -std::exp(-0.125) / std::sqrt(2 * std::numbers::pi) / normal_below(0.5));
  }
}

struct Normalised : Plain {
  [[nodiscard]] static bool prior_normalised() { return true; }
};

TEST(Evidence, IsCalledSoOnlyUnderANormalisedPrior) {
  const Plain box{{{"x", {0, 10}}}, [](View x) { return -std::pow(x[0] - 5, 2) / 2; }};
  const Result plain = run(box, {.seed = 3});
  expect_evidence(plain, std::log(2 * std::numbers::pi) / 2);
  EXPECT_THAT(report::result_text(plain),
              testing::AllOf(testing::HasSubstr("log integral of the density as given"),
                             testing::Not(testing::HasSubstr("evidence"))));
  EXPECT_THAT(report::result_text(run(Normalised{box}, {.seed = 3})),
              testing::HasSubstr("log evidence"));
}

struct Vast {
  [[nodiscard]] static std::size_t dimension() { return 100'000'000; }
  [[nodiscard]] static double log_density(View /*x*/) { return 0; }
};

TEST(Limits, AreRefusedByName) {
  EXPECT_THAT(refusal([] { run(Vast{}); }), testing::HasSubstr("100,000,000 parameters"));
  std::string event = "x>0";
  for (int i = 0; i < 100'000; ++i) event += " or x>1";
  const Plain normal{{{"x"}}, [](View x) { return -x[0] * x[0] / 2; }};
  EXPECT_THAT(refusal([&] { run(normal, {.events = {event}}); }),
              testing::HasSubstr("over 1000 comparisons"));
}

TEST(Names, ReachNoTerminalAsEscapeCodes) {
  const Plain model{{{"a\x1B[2J\xC2\x9Bz"}}, [](View x) { return -x[0] * x[0] / 2; }};
  EXPECT_THAT(report::result_text(run(model, {.seed = 4})), testing::HasSubstr("a?[2J?z"));
}

}  // namespace
}  // namespace shingle::test
