#include "engine/protocol/reduction.hpp"

#include "comm/channel.hpp"
#include "support/checks.hpp"
#include "support/property.hpp"

namespace shingle::test {
namespace {

/// What a rank sends up the tree. Chains are dealt to the ranks in turn.
// NOLINTNEXTLINE(misc-no-recursion)
engine::Reply sent_by(std::size_t rank, std::size_t ranks,
                      std::span<const engine::ChainReport> all) {
  engine::Reply reply;
  for (std::size_t id = rank; id < all.size(); id += ranks) reply.reports.push_back(all[id]);
  for (const std::size_t child : comm::children_of(rank, ranks, 6))
    join(reply, sent_by(child, ranks, all));
  reduce(reply.reports);
  return reply;
}

std::vector<engine::ChainReport> reports_of(std::span<const std::size_t> parts, Rng& rng) {
  std::vector<engine::ChainReport> all;
  for (const std::size_t chains : parts) {
    for (std::size_t place = 0; place < chains; ++place)
      all.push_back(
          {all.size(), engine::BridgeSums{1, std::exp(9 * rng.normal())}, {place, 1, chains}});
  }
  return all;
}

TEST(Reduction, GivesEachPartOneSumWithTheSameBitsOnAnyRanks) {
  expect_always([](std::uint64_t seed) {
    Rng rng(seed);
    const std::array<std::size_t, 3> parts = {1 + rng.below(70), 1 + rng.below(70),
                                              1 + rng.below(9)};
    const auto all = reports_of(parts, rng);
    const auto alone = sent_by(0, 1, all).reports;
    const auto spread = sent_by(0, 2 + rng.below(200), all).reports;
    RC_ASSERT(alone.size() == parts.size() && spread.size() == parts.size());
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const auto& sums = std::get<engine::BridgeSums>(spread[k].content);
      RC_ASSERT(sums.pairs == real(parts[k]));
      RC_ASSERT(sums.draws == std::get<engine::BridgeSums>(alone[k].content).draws);
    }
  });
}

TEST(Reduction, LeavesTheFirstRankFewReportsOfThousands) {
  constexpr std::size_t ranks = 4000;
  Rng rng(1);
  const auto all = reports_of(std::array{ranks}, rng);
  std::size_t received = 0;
  for (const std::size_t child : comm::children_of(0, ranks, 6))
    received += sent_by(child, ranks, all).reports.size();
  EXPECT_LT(received, 6 * 2 * std::log2(ranks / 6));
}

}  // namespace
}  // namespace shingle::test
