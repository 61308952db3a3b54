// The events of --prob: comparisons of variables and numbers, chained or joined by `and` and `or`.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "engine/target/indices.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {

using Operand = std::variant<VariableIndex, double>;

struct Comparison {
  Operand lower;
  Operand upper;
  bool or_equal = false;

  [[nodiscard]] bool holds(double low, double high) const {
    return or_equal ? low <= high : low < high;
  }
};

/// An event that is one side of one variable, which a cover can step towards.
struct Threshold {
  VariableIndex variable;
  bool above;
  double value;
  bool or_equal;

  [[nodiscard]] bool passed_by(double at) const {
    return (or_equal && at == value) || (above ? at > value : at < value);
  }
};

struct Event {
  std::string name;
  /// It happens if all the comparisons of any one clause hold.
  std::vector<std::vector<Comparison>> clauses;

  /// Empty if it is anything more.
  [[nodiscard]] std::optional<Threshold> threshold() const;
  [[nodiscard]] std::vector<VariableIndex> variables() const;

  /// 1 or 0; NaN if a variable that decides it is.
  template <class ValueOf>
  [[nodiscard]] double indicator(const ValueOf& value_of) const {
    const auto value = [&](const Operand& operand) {
      const auto* variable = std::get_if<VariableIndex>(&operand);
      return variable != nullptr ? value_of(*variable) : std::get<double>(operand);
    };
    double any = 0;
    for (const auto& clause : clauses) {
      double all = 1;
      for (auto each = clause.begin(); each != clause.end() && all != 0; ++each) {
        const double low = value(each->lower);
        const double high = value(each->upper);
        all = std::isunordered(low, high) ? unknown : each->holds(low, high) ? all : 0;
      }
      if (all == 1) return 1;
      any += all;
    }
    return any;
  }
};

/// How an event's text finds its variables.
struct Names {
  std::function<bool(std::string_view)> knows;
  /// Throws an InputError for a name that is not known.
  std::function<VariableIndex(std::string_view)> find;
};

/// Text that is no event is an InputError.
[[nodiscard]] Event read_event(std::string_view text, const Names& names);

}  // namespace shingle::engine
