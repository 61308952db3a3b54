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

  [[nodiscard]] bool touch(View x) const {
    return std::ranges::any_of(bounded_, [&](const Bounded& each) { return each.at_edge(x); });
  }

  void add(View x, double mass) {
    for (const Bounded& each : bounded_) masses_[each.place] += each.at_edge(x) ? mass : 0;
  }

  [[nodiscard]] std::vector<double> masses() && { return std::move(masses_); }

 private:
  struct Bounded {
    std::size_t place;
    Interval range;
    Interval inner;

    /// A value on the bound itself was put there on purpose.
    [[nodiscard]] bool at_edge(View x) const {
      return !inner.contains(x[place]) && x[place] != range.lower && x[place] != range.upper;
    }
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
