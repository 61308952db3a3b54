#include "engine/coordinator/evaluation_cache.hpp"

#include "support/checks.hpp"

namespace shingle::test {
namespace {

struct Flat {
  [[nodiscard]] std::size_t dimension() const { return 1; }
  [[nodiscard]] double log_density(View /*x*/) const { return 0; }
};

TEST(EvaluationCache, NamesTheSameFailureInWhateverOrderTheAnswersCome) {
  std::vector<engine::CachedCall> entries(3);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    entries[i].key = 2 * i;
    entries[i].answer.fault = CallFault::failed;
    entries[i].answer.message = std::to_string(i);
  }
  const Evaluator model(std::make_unique<detail::TargetOf<Flat>>(std::make_shared<const Flat>()),
                        {}, 0);
  do {
    engine::EvaluationCache cache;
    for (const engine::CachedCall& entry : entries) cache.add(entry, model);
    EXPECT_EQ(cache.counts().bad.failures, 3);
    EXPECT_EQ(cache.counts().bad.first_failure, "0");
  } while (std::ranges::next_permutation(entries, {}, &engine::CachedCall::key).found);
}

}  // namespace
}  // namespace shingle::test
