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

#include "math/stats/numeric.hpp"
#include "model/indices.hpp"

namespace shingle {

using Operand = std::variant<VariableIndex, double>;

struct Comparison {
  Operand lower;
  Operand upper;
  bool or_equal = false;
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
  /// The variable's value where the event has this margin.
  [[nodiscard]] double at(double margin) const { return above ? value - margin : value + margin; }
};

/// How to measure the event at this place among the events.
struct LimitState {
  std::size_t event = 0;
  /// For each comparison, what its margin is measured in.
  std::vector<double> scales = {};
};

struct Event {
  std::string name;
  /// It happens if all the comparisons of any one clause hold.
  std::vector<std::vector<Comparison>> clauses;

  /// Empty if it is anything more.
  [[nodiscard]] std::optional<Threshold> threshold() const;
  [[nodiscard]] std::vector<VariableIndex> variables() const;

  [[nodiscard]] std::size_t comparisons() const;
  /// Whether a clause holds one variable between two others, or two numbers.
  [[nodiscard]] bool has_band() const;

  /// Appends how far each comparison is from holding.
  template <class ValueOf>
  void add_margins(const ValueOf& value_of, std::vector<double>& margins) const {
    const auto value = [&](const Operand& operand) {
      const auto* variable = std::get_if<VariableIndex>(&operand);
      return variable != nullptr ? value_of(*variable) : std::get<double>(operand);
    };
    for (const auto& clause : clauses) {
      for (const Comparison& each : clause) {
        const double low = value(each.lower);
        const double high = value(each.upper);
        margins.push_back(low == high ? 0 : low - high);
      }
    }
  }

  /// How far it is from happening: negative if it does, and NaN if a margin that decides it is.
  /// With no scales the margins count as they are.
  [[nodiscard]] double margin(View margins, View scales = {}) const;
  /// 1, 0 or NaN.
  [[nodiscard]] double indicator(View margins) const {
    const double gap = margin(margins);
    return std::isnan(gap) ? unknown : gap < 0 ? 1 : 0;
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

}  // namespace shingle
