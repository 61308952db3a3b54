#include "engine/rules/capacity.hpp"

#include "engine/control/books.hpp"
#include "support/property.hpp"

namespace shingle::test {
namespace {

const SizeRules roomy{Control(), 1'000'000, 1};

TEST(CapacityRule, PrunesOnlyOlderSamplesThatHaveDegenerated) {
  struct Row {
    Books books;
    bool heavy_tailed;
    std::optional<std::int64_t> left;
    WarmUp warm_up = WarmUp::done;
  };
  for (auto [books, heavy_tailed, left, warm_up] :
       {Row{Books(5, 0, 0.5), false, {}}, Row{Books(0, 5), false, {}},
        Row{Books(5, 2, 0.01), false, 800}, Row{Books(5, 2, 0.3), true, 800},
        Row{Books(5, 0, 0.01), false, 0, WarmUp::due}}) {
    books.ledger.old.heavy_tailed = heavy_tailed;
    const auto pruned = prune(books.part, books.ledger, 1);
    EXPECT_EQ(pruned ? std::optional(samples_in(*pruned)) : std::nullopt, left);
    EXPECT_EQ(pruned.value_or(books.part).warm_up, warm_up);
  }
}

TEST(CapacityRule, ShrinksUnderGamma1ButNeverBelowNMinOrIntoFreshSamples) {
  for (const auto& [books, left] : {std::pair(Books(20, 0, 0.5), 8000),
                                    {Books(20, 0, 0.05), 1200},
                                    {Books(40, 1, 0.01), 4000},
                                    {Books(0, 20), 8000}}) {
    const PartState part = shrink(books.part, books.ledger, roomy);
    EXPECT_EQ(samples_in(part), left);
    EXPECT_EQ(part.goal.layers.back().serial, books.part.goal.layers.back().serial);
  }
}

TEST(CapacityRule, NewSamplesReplacePoorOnesAndAddToGoodOnes) {
  const Books poor(20, 0, 0.2);
  const Growth replaced = grow(poor.part, poor.ledger, roomy, 3000, 1, 1'000'000);
  EXPECT_EQ(replaced.part.capacity, 8000);
  EXPECT_GT(replaced.part.goal.oldest_serial(), 0);

  const Books good(20, 0, 0.95);
  const Growth raised = grow(good.part, good.ledger, roomy, 8000, 1, 1'000'000);
  EXPECT_GT(raised.part.capacity, 8000);
  EXPECT_EQ(raised.part.goal.oldest_serial(), 0);
  EXPECT_EQ(grow(good.part, good.ledger, roomy, 1e6, 1, 500).added, 500);
}

TEST(CapacityRule, GrowthDeletesOnlyTheOldestAndKeepsTheCeiling) {
  expect_always([] {
    const Books books(*rc::gen::inRange(0, 20), 0, *rc::gen::inRange(1, 11) / 10.0);
    const std::int64_t most =
        std::max<std::int64_t>(books.ledger.samples(), *rc::gen::inRange(1000, 9000));
    const PartState part = grow(books.part, books.ledger, {Control(), most, 1},
                                *rc::gen::inRange(1, 20000), 1, 1'000'000)
                               .part;
    std::int64_t serial = part.next_serial - std::ssize(part.goal.layers);
    for (const Layer& layer : part.goal.layers) RC_ASSERT(layer.serial == serial++);
    RC_ASSERT(samples_in(part) <= most);
    RC_ASSERT(samples_in(part) > 1000 - layer_samples);
  });
}

TEST(CapacityRule, APartKeepsWhatItsNeedsCallFor) {
  const Books books(10);
  for (const auto& [needs, left] : {std::pair(Needs{}, 4000),
                                    {Needs{.most_carried = 700}, 800},
                                    {Needs{.samples = false}, 0}}) {
    const PartState part = with_needs(books.part, needs, books.ledger);
    EXPECT_EQ(samples_in(part), left);
    EXPECT_EQ(part.warm_up, left == 0 ? WarmUp::due : WarmUp::done);
  }
  EXPECT_EQ(size_rules(books.now(), {.least_samples = 100}, 0).control.n_min, 100);
}

TEST(CapacityRule, DenseLayersGoOnlyOnceThereAreOthers) {
  Books books(0, 3);
  EXPECT_FALSE(without_dense_layers(books.part, 50));
  books.part.goal.layers.back().thin = 50;
  EXPECT_FALSE(without_dense_layers(books.part, 3));
  EXPECT_EQ(samples_in(without_dense_layers(books.part, 50).value_or(books.part)), layer_samples);
}

TEST(LedgerRule, ScalesEachGroupToItsEffectiveSizeWhateverItsOffset) {
  for (const double offset : {0.0, -900.0, 900.0}) {
    // Older weights of 1, 1, 1 and 3, and four fresh ones of 1.
    const Weights chain{.blocks = {{4, offset + std::log(6), 2 * offset + std::log(12)},
                                   {4, std::log(4), std::log(4)}}};
    const Ledger ledger = draw_up(Books(1, 1).part.goal, 1, {&chain, 1});
    EXPECT_NEAR(ledger.old.ess, 3, 1e-9);
    EXPECT_NEAR(ledger.layers[0].sum, 3, 1e-9);
    EXPECT_NEAR(ledger.scale.old, std::log(0.5) - offset, 1e-9);
    EXPECT_NEAR(ledger.ess(), 7, 1e-9);
  }
}

}  // namespace
}  // namespace shingle::test
