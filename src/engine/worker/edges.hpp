#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include <shingle/model.hpp>

namespace shingle::engine {

/// Adds up, for each parameter, the mass among the last few doubles before its bounds.
class Edges {
 public:
  explicit Edges(std::span<const Parameter> parameters) : masses_(parameters.size()) {
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      const Parameter& parameter = parameters[i];
      const Interval range = parameter.range;
      if (parameter.integer || parameter.periodic || range == Interval{}) continue;
      bounded_.push_back({i, range, {inset(range.lower, 1), inset(range.upper, -1)}});
    }
  }

  /// A value on the bound itself was put there on purpose.
  void add(View x, double mass) {
    for (const auto& [i, range, inner] : bounded_) {
      if (!inner.contains(x[i]) && x[i] != range.lower && x[i] != range.upper) masses_[i] += mass;
    }
  }

  [[nodiscard]] std::vector<double> masses() && { return std::move(masses_); }

 private:
  struct Bounded {
    std::size_t place;
    Interval range;
    Interval inner;
  };

  static double inset(double bound, double inwards) {
    // Past these sizes a model's own reciprocals overflow.
    constexpr double tiniest = 1e-300;
    constexpr double last_doubles = 64 * std::numeric_limits<double>::epsilon();
    if (std::isinf(bound)) return -inwards / tiniest;
    return bound + inwards * std::max(tiniest, last_doubles * std::abs(bound));
  }

  std::vector<Bounded> bounded_;
  std::vector<double> masses_;
};

}  // namespace shingle::engine
