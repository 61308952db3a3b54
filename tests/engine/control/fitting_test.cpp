#include "engine/rules/importance.hpp"

#include "engine/control/books.hpp"
#include "samplers/population/sampler.hpp"

namespace shingle::test {
namespace {

TEST(Fitting, UnevenWeightsStartThePartOver) {
  Books books(0, 10);
  const auto starts_over = [&](Group draws) {
    books.ledger.fresh_draws.group = draws;
    return fits_poorly(books.ledger, {});
  };
  EXPECT_FALSE(starts_over({4000, 400}));
  EXPECT_TRUE(starts_over({4000, 20}));
  EXPECT_TRUE(starts_over({4000, 400, true}));
  EXPECT_FALSE(starts_over({100, 10, true})) << "too few to judge";
}

TEST(Fitting, TheEvidenceComesOnlyFromDrawsThatCanBeTrusted) {
  Books books(2, 2);
  books.ledger.old_draws = {{800, 5, true}, 9};
  books.ledger.fresh_draws = {{801, 400.5}, 2};
  const Assessment found = with_drawn_evidence(assessed({1e-4}), books.ledger);
  EXPECT_DOUBLE_EQ(found.merged.means.back(), 2);
  EXPECT_DOUBLE_EQ(found.errors[found.log_evidence().value_or(EstimateIndex{})],
                   std::sqrt(1.0 / 800));

  books.ledger.fresh_draws = {};
  EXPECT_FALSE(with_drawn_evidence(assessed({1e-4}), books.ledger).log_evidence());
  EXPECT_FALSE(gives_evidence(books.ledger));
}

}  // namespace
}  // namespace shingle::test
