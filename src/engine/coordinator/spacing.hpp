#pragma once

#include <span>
#include <vector>

#include "model/evaluator.hpp"

namespace shingle::engine {

/// Measures distances in the standard deviations of some points.
class Spacing {
 public:
  using Points = std::span<const Evaluation>;

  explicit Spacing(Points points);

  /// Its place.
  [[nodiscard]] std::size_t nearest(View x, Points among) const;
  /// The places of so many, each the farthest from the middle and from those before it.
  [[nodiscard]] std::vector<std::size_t> most_apart(Points among, std::size_t count) const;

 private:
  [[nodiscard]] double squared(View one, View other) const;

  std::vector<double> mean_;
  std::vector<double> precisions_;
};

}  // namespace shingle::engine
