// What a run estimates. This only describes; Target computes.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <shingle/detail/target.hpp>

#include "model/events.hpp"
#include "model/indices.hpp"

namespace shingle {

struct Variable {
  std::string name;
  Role role = Role::shown;
  Interval range = {};
  bool integer = false;
  bool random = false;
};

/// What the user asks of the model, in the words of --prob, --watch and --ignore.
struct Questions {
  std::vector<std::string> events = {};
  std::vector<std::string> watch = {};
  std::vector<std::string> ignore = {};
};

struct Estimand {
  enum class Kind { variable, event, alternative };

  std::string name;
  Kind kind;
  bool watched;
  /// A continuous parameter, which is constant only if the chains are stuck.
  bool must_vary = false;
  /// An alternative that is impossible if it never turns up.
  bool settled = false;
  /// A random quantity, which may rightly be undefined unless the user has named it.
  bool may_be_nan = false;
};

/// A sample's row holds the values of the reported variables and then of the events. Outcomes are
/// kept apart, as the number of the alternative that was drawn.
class Estimands {
 public:
  /// `functions` are the variables that are not the model's own.
  explicit Estimands(const detail::Description& about, const std::vector<Variable>& functions = {},
                     const Questions& asked = {});

  /// Throws an InputError for a pattern that selects nothing. Later data may rightly leave one so.
  void check(const detail::Description& about, const Questions& asked) const;

  [[nodiscard]] const Estimand& operator[](EstimateIndex q) const { return all_[q.place]; }
  [[nodiscard]] const Variable& operator[](VariableIndex v) const { return variables_[v.place]; }

  [[nodiscard]] std::size_t size() const { return all_.size(); }
  [[nodiscard]] std::size_t row_size() const { return reported_.size() + events_.size(); }
  /// False for a part's mass and the log evidence.
  [[nodiscard]] bool includes(EstimateIndex q) const { return q.place < size(); }

  [[nodiscard]] auto all() const { return estimates_between(0, size()); }
  [[nodiscard]] auto of_variables() const { return estimates_between(0, reported_.size()); }
  [[nodiscard]] auto of_events() const { return estimates_between(reported_.size(), row_size()); }
  [[nodiscard]] auto of_alternatives() const { return estimates_between(row_size(), size()); }

  /// The parameters, the derived quantities and the functions, in that order.
  [[nodiscard]] const std::vector<Variable>& variables() const { return variables_; }
  [[nodiscard]] const std::vector<VariableIndex>& reported() const { return reported_; }
  [[nodiscard]] const std::vector<Event>& events() const { return events_; }
  [[nodiscard]] const Event& event(EstimateIndex q) const {
    return events_[q.place - reported_.size()];
  }
  [[nodiscard]] EstimateIndex of_event(std::size_t place) const {
    return {reported_.size() + place};
  }
  /// Whether it is an event that lies outside its variable's declared range.
  [[nodiscard]] bool rules_out(EstimateIndex q) const;
  /// Whether it is an event that windows could step out to.
  [[nodiscard]] bool has_tail(EstimateIndex q) const;
  /// Those that warm-up is judged by: the reported variables, or some if there are very many, and
  /// any hidden parameters that would else be left unchecked.
  [[nodiscard]] const std::vector<VariableIndex>& traced() const { return traced_; }
  /// For each outcome, its first alternative.
  [[nodiscard]] const std::vector<EstimateIndex>& outcomes() const { return outcomes_; }

  /// An unknown name is an InputError that starts with `option`.
  [[nodiscard]] VariableIndex variable(std::string_view name, std::string_view option) const;
  /// Empty if the variable is hidden.
  [[nodiscard]] std::optional<EstimateIndex> estimate_of(VariableIndex v) const;

 private:
  void add_variables(const detail::Description& about, const std::vector<Variable>& functions,
                     const Questions& asked);
  void add_event(std::string_view text);

  std::vector<Variable> variables_;
  std::vector<VariableIndex> reported_;
  std::vector<VariableIndex> traced_;
  std::vector<Event> events_;
  std::vector<EstimateIndex> outcomes_;
  std::vector<Estimand> all_;
};

}  // namespace shingle
