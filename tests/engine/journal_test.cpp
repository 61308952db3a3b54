#include "engine/coordinator/journal.hpp"

#include "support/checks.hpp"

namespace shingle::test {
namespace {

TEST(Journal, NamesTheSameFailureInWhateverOrderTheAnswersCome) {
  std::vector<engine::JournalEntry> entries(3);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    entries[i].key = 2 * i;
    entries[i].answer.fault = engine::Answer::Fault::failed;
    entries[i].answer.message = std::to_string(i);
  }
  do {
    const engine::Journal journal(entries);
    EXPECT_EQ(journal.failures().failures, 3);
    EXPECT_EQ(journal.failures().first_failure, "0");
  } while (std::ranges::next_permutation(entries, {}, &engine::JournalEntry::key).found);
}

}  // namespace
}  // namespace shingle::test
