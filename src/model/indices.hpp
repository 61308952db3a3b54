// Places in lists, typed so that a variable's cannot be taken for an estimate's.
#pragma once

#include <compare>
#include <cstddef>
#include <ranges>
#include <utility>
#include <vector>

namespace shingle {

template <class Tag>
struct Index {
  std::size_t place = 0;
  friend auto operator<=>(Index, Index) = default;
};

/// A parameter, a derived quantity or a function.
using VariableIndex = Index<struct VariableTag>;
/// Anything whose mean is estimated: an estimand, a part's mass or the log evidence.
using EstimateIndex = Index<struct EstimateTag>;

/// The estimates from place `first` up to `last`.
inline auto estimates_between(std::size_t first, std::size_t last) {
  return std::views::iota(first, last) |
         std::views::transform([](std::size_t place) { return EstimateIndex{place}; });
}

/// One number for each estimate.
class ByEstimate {
 public:
  ByEstimate() = default;
  explicit ByEstimate(std::vector<double> values) : values_(std::move(values)) {}
  ByEstimate(std::size_t size, double value) : values_(size, value) {}

  [[nodiscard]] double& operator[](EstimateIndex index) { return values_[index.place]; }
  [[nodiscard]] double operator[](EstimateIndex index) const { return values_[index.place]; }
  void push_back(double value) { values_.push_back(value); }
  [[nodiscard]] std::size_t size() const { return values_.size(); }
  [[nodiscard]] auto indices() const { return estimates_between(0, size()); }

 private:
  std::vector<double> values_;
};

}  // namespace shingle
