// The likelihood of one season, from its sufficient statistics.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include <shingle/types.hpp>

#include "models/football/league.hpp"

namespace shingle::football {

/// The expected goals of all matches at unit scoring rates.
struct Exposure {
  double home = 0;
  double away = 0;
};

struct Rates {
  double home;
  double away;
};

/// As a function of one team's strength x, the log likelihood is
/// margin * x - attack * exp(x) - defence * exp(-x).
struct Pressure {
  double attack;
  double defence;
};

/// exp(x) and exp(-x) for one season's strengths, and their sums.
struct Powers {
  View up;
  View down;
  double up_sum;
  double down_sum;

  [[nodiscard]] static Powers of(View up, View down);
};

/// Who met whom, and the goal totals. Counts may be negative in a difference of two records.
class Record {
 public:
  Record(std::size_t teams, std::span<const Played> results);
  Record& operator-=(const Record& other);

  [[nodiscard]] bool empty() const { return empty_; }
  [[nodiscard]] double matches(std::size_t home, std::size_t away) const {
    return hosted_[home * teams_ + away];
  }
  /// Each team's goals for less goals against.
  [[nodiscard]] View margins() const { return margins_; }
  [[nodiscard]] double home_goals() const { return home_goals_; }
  [[nodiscard]] double away_goals() const { return away_goals_; }

  [[nodiscard]] Exposure exposure(const Powers& powers) const;
  [[nodiscard]] double log_likelihood(View strengths, Rates rates, const Powers& powers) const;

  [[nodiscard]] Pressure pressure(std::size_t team, const Powers& powers, Rates rates) const {
    if (rounds_ < 0) return uneven_pressure(team, powers, rates);
    const double both = rounds_ * (rates.home + rates.away);
    return {both * (powers.down_sum - powers.down[team]), both * (powers.up_sum - powers.up[team])};
  }

 private:
  [[nodiscard]] Pressure uneven_pressure(std::size_t team, const Powers& powers, Rates rates) const;
  void find_shortcuts();

  std::size_t teams_;
  /// Matches by home team and then away team, and the transpose.
  std::vector<double> hosted_;
  std::vector<double> visited_;
  std::vector<double> margins_;
  double home_goals_ = 0;
  double away_goals_ = 0;
  bool empty_ = true;
  /// How often every team has hosted every other; negative if that differs between pairs.
  double rounds_ = 0;
  /// The pairs that have met and how often, if they are so few that a list is quicker.
  std::vector<std::pair<Pairing, double>> few_;
};

/// Fills `up` and `down`.
[[nodiscard]] Powers powers_of(View strengths, MutableView up, MutableView down);

}  // namespace shingle::football
