// The calls that have been made since the run's state last changed. A stage that is cut short is
// run again from its start, asks the same questions, and finds their answers here.
#pragma once

#include <unordered_map>
#include <vector>

#include "engine/protocol/calls.hpp"
#include "kernels/density.hpp"

namespace shingle::engine {

class Journal {
 public:
  Journal() = default;
  explicit Journal(std::vector<JournalEntry> stored);

  /// Null if the call is yet to be made. Valid until the next add().
  [[nodiscard]] const Answer* find(std::uint64_t key) const;
  void add(JournalEntry entry);

  /// Those of the density. A call that only derives quantities is not counted.
  [[nodiscard]] std::int64_t calls() const { return calls_; }
  /// Of all the kinds of bad point, only crashes and the like, of an isolated model.
  [[nodiscard]] const kernels::BadPoints& failures() const { return failures_; }
  [[nodiscard]] std::span<const JournalEntry> entries() const { return entries_; }

  /// Keeps the first few with a density and the latest with none, which could tell this model from
  /// another. Entries hold no points.
  void offer_example(const Question& question, const Answer& answer);
  [[nodiscard]] const std::vector<kernels::Evaluation>& examples() const { return examples_; }
  [[nodiscard]] const std::vector<kernels::Evaluation>& refused() const { return seen_.refused; }

 private:
  std::vector<JournalEntry> entries_;
  std::unordered_map<std::uint64_t, std::size_t> places_;
  std::int64_t calls_ = 0;
  kernels::BadPoints failures_;
  std::uint64_t named_key_ = 0;
  std::vector<kernels::Evaluation> examples_;
  kernels::BadPoints seen_;
};

}  // namespace shingle::engine
