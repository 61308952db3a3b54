// The things that a run estimates, and how they are computed from states.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <shingle/detail/target.hpp>
#include <shingle/options.hpp>

namespace shingle::engine {

/// The variable that numbers the cells of a cover of modes. No model can have this name by chance.
inline constexpr const char* mode_variable = "(mode)";

/// A parameter, a derived quantity or one of the user's functions, in that order.
struct Variable {
  std::string name;
  Role role;
  Interval range;
  bool integer;
  bool random;
};

struct Event {
  std::string name;
  std::size_t variable;
  bool above;
  double threshold;

  [[nodiscard]] bool happens(double value) const {
    return above ? value > threshold : value < threshold;
  }
};

struct Column {
  enum class Kind { variable, event, alternative };

  std::string name;
  Kind kind;
  bool watched;
  /// A continuous parameter, which is constant only if the chains are stuck.
  bool must_vary = false;
  /// An alternative that is impossible if it never turns up.
  bool settled = false;
};

/// The reported variables, then the events, then the alternatives of each outcome. The first two
/// kinds are the real-valued columns.
class Columns {
 public:
  Columns(const detail::Target& target, const detail::Description& about,
          const std::vector<Function>& functions, const std::vector<std::string>& events);

  [[nodiscard]] const std::vector<Column>& all() const { return columns_; }
  [[nodiscard]] std::size_t reported() const { return reported_.size(); }
  [[nodiscard]] std::size_t real_valued() const { return reported_.size() + events_.size(); }
  [[nodiscard]] const std::vector<Event>& events() const { return events_; }
  [[nodiscard]] const std::vector<Variable>& variables() const { return variables_; }
  /// For each outcome, the column of its first alternative.
  [[nodiscard]] const std::vector<std::size_t>& outcome_starts() const { return outcome_starts_; }

  /// An unknown name is an InputError that starts with `option`.
  [[nodiscard]] std::size_t variable(std::string_view name, std::string_view option) const;
  /// One variable that is not random.
  [[nodiscard]] double value(std::size_t variable, View x) const;

  /// Fills one row of real-valued columns.
  void evaluate(View x, Rng& rng, MutableView row) const;
  /// Draws every outcome for each of several states.
  [[nodiscard]] std::vector<std::uint16_t> simulate(View states, Rng& rng) const;

 private:
  void add_event(std::string_view text);

  const detail::Target& target_;
  const std::vector<Function>& functions_;
  std::size_t dimension_;
  std::vector<Variable> variables_;
  std::vector<std::size_t> reported_;
  std::vector<Event> events_;
  std::vector<std::size_t> outcome_starts_;
  std::vector<Column> columns_;
  // Scratch space, so that a membership test does not allocate.
  mutable std::vector<double> quantities_;
  mutable Rng unused_rng_{0};
};

}  // namespace shingle::engine
