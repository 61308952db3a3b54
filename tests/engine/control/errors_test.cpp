#include "engine/rules/errors.hpp"
#include "engine/rules/checks.hpp"

#include "engine/control/books.hpp"

namespace shingle::test {
namespace {

constexpr double draws_in_all = 4000;

/// Four chains' batches of 10 independent unit normals, for a parameter and an event never hit. The
/// chains lie by turns `gap` over and under the mean.
Mixing batched(const Estimands& estimands, int batches, double gap) {
  Rng rng(2);
  Residuals totals;
  for (int c = 0; c < book_chains; ++c) {
    stats::BatchAccumulator sums(2);
    for (int b = 0; b < batches; ++b) {
      const double sum = std::sqrt(10) * rng.normal() + 10 * (c % 2 == 0 ? gap : -gap);
      sums.add(std::array{sum / draws_in_all, 0.0}, 10, 10);
    }
    totals += {std::move(sums).finish(), {10.0 * batches / square(draws_in_all), 0}};
  }
  return mixing_of(totals, estimands, {});
}

Assessment without_errors(double variance = 1) {
  Assessment found{.parts = {{}}, .errors = {2, unknown}};
  found.merged = {.masses = {1}, .means = {0, 0}, .variances = {variance, 0}};
  return found;
}

TEST(MixingRule, DoubtsWhatTheLedgerAlreadyShows) {
  Books books(0, 5);
  EXPECT_EQ(first_diagnostic(books.part, books.ledger), PartDiagnostic::none);
  EXPECT_EQ(first_diagnostic(books.part, {}), PartDiagnostic::no_samples);
  EXPECT_EQ(first_diagnostic({.needs = {.samples = false}}, {}), PartDiagnostic::none);
  books.ledger.all_moved = false;
  EXPECT_EQ(first_diagnostic(books.part, books.ledger), PartDiagnostic::stuck);
  books.ledger.fresh.heavy_tailed = true;
  EXPECT_EQ(first_diagnostic(books.part, books.ledger), PartDiagnostic::heavy_weights);
}

TEST(MixingRule, DoubtsChainsThatAreShortApartOrFrozen) {
  const Estimands estimands = one_parameter({"x>9"});
  for (const auto& [batches, gap, variance, must_converge, diagnostic] :
       {std::tuple(100, 0.0, 1.0, true, PartDiagnostic::none),
        {3, 0.0, 1.0, true, PartDiagnostic::slow},
        {100, 0.3, 1.0, true, PartDiagnostic::disagreement},
        {100, 0.3, 1.0, false, PartDiagnostic::none},
        {100, 0.0, 0.0, true, PartDiagnostic::stuck}}) {
    Books books(0, 10);
    books.part.needs.convergence = must_converge;
    const Mixing mixing = batched(estimands, batches, gap);
    const Assessment found =
        with_mixing(with_diagnostics(without_errors(variance), estimands, {}), {&books.part, 1},
                    {&books.ledger, 1}, {&mixing, 1}, estimands);
    EXPECT_EQ(found.parts[0].diagnostic, diagnostic) << batches << ' ' << gap;
  }
}

TEST(MixingRule, BatchesSpanTwoAutocorrelationTimes) {
  Books books(0, 10);
  books.part.slowest_time = 50;
  EXPECT_EQ(first_batch_length(books.part, books.ledger), 100);
  Mixing mixing = batched(one_parameter({"x>9"}), 100, 0);
  EXPECT_EQ(next_batch_length(10, mixing, books.ledger), 0);
  mixing.times.slowest = 9;
  EXPECT_EQ(next_batch_length(10, mixing, books.ledger), 18);
}

TEST(ErrorsRule, IndependentDrawsGiveTheRootOfNAndAnUnseenEventOneHit) {
  const Estimands estimands = one_parameter({"x>9"});
  const Books books(0, 10);
  const Mixing mixing = batched(estimands, 100, 0);
  const cover::Tally tally{{0, draws_in_all, draws_in_all, {0, 0}, {draws_in_all, 0}}};
  const Assessment found = with_errors(without_errors(), estimands, cover::Grid(),
                                       {{&books.ledger, 1}, {&tally, 1}, {&mixing, 1}});
  EXPECT_NEAR(found.errors[{0}] * std::sqrt(draws_in_all), 1,
              errors_allowed / std::sqrt(2 * mixing.sums.degrees()));
  EXPECT_DOUBLE_EQ(found.errors[{1}], mixing.times.watched / draws_in_all);
}

}  // namespace
}  // namespace shingle::test
