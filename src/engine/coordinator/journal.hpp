// The calls that have been made since the run's state last changed. A stage that is cut short is
// run again from its start, asks the same questions, and finds their answers here.
#pragma once

#include <unordered_map>
#include <vector>

#include "engine/protocol/calls.hpp"
#include "kernels/density.hpp"

namespace shingle::engine {

/// A point, and what the model said there.
struct KnownCall {
  std::vector<double> point;
  Answer answer;
};

class Journal {
 public:
  Journal() = default;
  explicit Journal(std::vector<JournalEntry> stored);

  /// Null if the call is yet to be made. Valid until the next add().
  [[nodiscard]] const Answer* find(std::uint64_t key) const;
  void add(JournalEntry entry);

  /// Those of the density. A call that only derives quantities is not counted.
  [[nodiscard]] std::int64_t calls() const { return calls_; }
  /// Of all the kinds of bad point, only the failures of an isolated model.
  [[nodiscard]] const kernels::BadPoints& failures() const { return failures_; }
  [[nodiscard]] std::span<const JournalEntry> entries() const { return entries_; }

  /// Keeps the first few that could tell this model from another. Entries hold no points.
  void offer_example(const Question& question, const Answer& answer);
  [[nodiscard]] const std::vector<KnownCall>& examples() const { return examples_; }

 private:
  std::vector<JournalEntry> entries_;
  std::unordered_map<std::uint64_t, std::size_t> places_;
  std::int64_t calls_ = 0;
  kernels::BadPoints failures_;
  std::uint64_t named_key_ = 0;
  std::vector<KnownCall> examples_;
};

}  // namespace shingle::engine
