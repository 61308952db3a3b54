// The calls that have been made since the run's state last changed. A stage that is cut short is
// run again from its start, asks the same questions, and finds their answers here.
#pragma once

#include <span>
#include <unordered_map>
#include <vector>

#include "engine/worker/dispatcher.hpp"

namespace shingle::engine {

[[nodiscard]] std::uint64_t key_of(const Question& question);

class EvaluationCache {
 public:
  /// Null if the call is yet to be made. Valid until the next add().
  [[nodiscard]] const Answer* find(std::uint64_t key) const;
  void add(CachedCall entry, const Evaluator& model);

  /// They do not depend on the order in which the answers came.
  [[nodiscard]] const Counts& counts() const { return counts_; }
  [[nodiscard]] std::span<const CachedCall> entries() const { return entries_; }

 private:
  std::vector<CachedCall> entries_;
  std::unordered_map<std::uint64_t, std::size_t> places_;
  Counts counts_;
  /// Of the failure that is named.
  std::uint64_t named_key_ = ~std::uint64_t{0};
};

}  // namespace shingle::engine
