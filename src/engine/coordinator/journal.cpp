#include "engine/coordinator/journal.hpp"

namespace shingle::engine {

Journal::Journal(std::vector<JournalEntry> stored) {
  for (JournalEntry& entry : stored) add(std::move(entry));
}

const Answer* Journal::find(std::uint64_t key) const {
  const auto found = places_.find(key);
  return found == places_.end() ? nullptr : &entries_[found->second].answer;
}

void Journal::add(JournalEntry entry) {
  calls_ += asks_density(entry.key) ? 1 : 0;
  if (entry.answer.fault == Answer::Fault::failed) {
    // Answers come in an order that depends on the ranks, so the keys choose which one is named.
    if (failures_.failures++ == 0 || entry.key < named_key_) {
      named_key_ = entry.key;
      failures_.first_failure = entry.answer.message;
    }
  }
  places_.emplace(entry.key, entries_.size());
  entries_.push_back(std::move(entry));
}

void Journal::offer_example(const Question& question, const Answer& answer) {
  constexpr std::size_t most_examples = 24;
  const bool whole = question.derive_above == infinity || !answer.quantities.empty();
  if (!question.density) return;
  if (answer.log_density == -infinity) {
    seen_.note_refusal(question.point, answer.failed() ? unknown : -infinity);
  } else if (examples_.size() < most_examples && whole) {
    examples_.push_back(answer.at(question.point));
  }
}

}  // namespace shingle::engine
