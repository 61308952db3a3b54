// What an evaluator remembers of its calls.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "model/answers.hpp"

namespace shingle {

/// An even sample of the calls of each kind. Densities that are zero or failed count as a kind of
/// their own, so that a rare one is kept.
class Memory {
 public:
  void note(View x, double log_density, View quantities, Want want) {
    Shelf& shelf = want == Want::quantities      ? shelves_[0]
                   : want == Want::estimate      ? shelves_[1]
                   : may_be_refusal(log_density) ? shelves_[2]
                                                 : shelves_[3];
    if (--shelf.countdown > 0) return;
    shelf.add({{x.begin(), x.end()}, log_density, {quantities.begin(), quantities.end()}, want});
  }

  /// Of each kind, its share among so many ranks.
  [[nodiscard]] std::vector<Evaluation> recall(std::size_t ranks) const;

 private:
  /// Keeps one call in `stride`, which doubles whenever it is full.
  struct Shelf {
    void add(Evaluation call);

    std::vector<Evaluation> calls;
    std::int64_t stride = 1;
    std::int64_t countdown = 0;
  };

  std::array<Shelf, 4> shelves_;
};

}  // namespace shingle
