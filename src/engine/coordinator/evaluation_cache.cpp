#include "engine/coordinator/evaluation_cache.hpp"

namespace shingle::engine {

std::uint64_t key_of(const Question& question) {
  const std::uint64_t hash = hash_of(question.point, hash_of(View(&question.derive_above, 1)));
  constexpr std::uint64_t for_gradient = std::uint64_t{1} << 63U;
  return 2 * hash + (question.want != Want::quantities ? 1 : 0) +
         (question.want == Want::outputs ? for_gradient / 2 : 0) +
         (question.want == Want::gradient ? for_gradient : 0);
}

const Answer* EvaluationCache::find(std::uint64_t key) const {
  const auto found = places_.find(key);
  return found == places_.end() ? nullptr : &entries_[found->second].answer;
}

void EvaluationCache::add(CachedCall entry, const Evaluator& model) {
  model.count(entry.question, entry.answer, counts_);
  if (entry.answer.fault == CallFault::failed && entry.key <= named_key_) {
    named_key_ = entry.key;
    counts_.bad.first_failure = entry.answer.message;
  }
  places_.emplace(entry.key, entries_.size());
  entries_.push_back(std::move(entry));
}

}  // namespace shingle::engine
