// Recognises the rows of an update's file that the run has taken in already.
#pragma once

#include <unordered_set>
#include <vector>

#include <shingle/inputs.hpp>

namespace shingle::io {

/// Tells cheaply that a row is in none of some tables, by its cells that hold words. Most rows of
/// an update's earlier files are ruled out so, and need no key.
class RowFilter {
 public:
  void add(const Table& table);
  [[nodiscard]] bool may_hold(const Table& table, std::size_t row) const;

 private:
  std::unordered_set<std::size_t> words_;
};

/// A struct, so that Table can befriend it.
struct Repeats {
  /// The rows of the k-th file that the files before it hold.
  [[nodiscard]] static std::vector<std::size_t> find(Inputs inputs, std::size_t k);
};

}  // namespace shingle::io
