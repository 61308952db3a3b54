// The football model's density. docs/models.md states the model.
#pragma once

#include <cstddef>
#include <vector>

#include <shingle/rng.hpp>

#include "models/football/record.hpp"

namespace shingle::football {

/// The state holds these six parameters, and then every season's strengths.
enum Place : std::size_t {
  lambda_home,
  lambda_away,
  eta,
  sigma_stay,
  mu_promoted,
  sigma_promoted,
  first_strength
};

struct GammaPrior {
  double shape;
  double rate;
};

inline constexpr GammaPrior home_prior{5, 0.2};
inline constexpr GammaPrior away_prior{2, 1};
inline constexpr Interval eta_range{0, 2};
inline constexpr Interval mu_range{-2, 2};
inline constexpr Interval sigma_range{0.01, 1};
inline constexpr double first_season_variance = 4;
/// Nothing depends on the first season's mean strength. It gets the prior of a mean of strengths
/// with this variance, which spares the kernels a constraint.
inline constexpr double first_level_variance = 0.01;

inline Rates rates_of(View x) { return {x[lambda_home], x[lambda_away]}; }

/// A team that was a member in the season before: the places of its two strengths in the state.
struct Stayer {
  std::size_t now;
  std::size_t before;
  friend bool operator==(const Stayer&, const Stayer&) = default;
};

struct Term {
  const Season* season;
  /// The place of its first strength.
  std::size_t offset;
  Record record;
  std::vector<Stayer> stayers;
  /// Empty in the first season.
  std::vector<std::size_t> promoted;

  [[nodiscard]] std::size_t teams() const { return season->teams.size(); }
  template <class Span>
  [[nodiscard]] Span strengths(Span x) const {
    return x.subspan(offset, teams());
  }
  /// The stayers' mean strength in the season before.
  [[nodiscard]] double centre(View x) const;
};

class Posterior {
 public:
  /// Has the seasons up to that of the first result not revealed, or all.
  Posterior(const League& league, std::size_t revealed);

  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }
  [[nodiscard]] std::size_t dimension() const {
    return terms_.back().offset + terms_.back().teams();
  }
  /// How many of the last season's results are revealed.
  [[nodiscard]] std::size_t played() const { return played_; }

  /// With every constant, for the evidence. Its pieces below leave them out.
  [[nodiscard]] double log_density(View x) const;
  [[nodiscard]] static double parameter_log_prior(View x);
  /// Of one season's strengths, given the season before.
  [[nodiscard]] double season_log_prior(std::size_t season, View x) const;
  [[nodiscard]] double log_likelihood(const Record& record, View strengths, View x) const;

  /// Draws one strength from its prior, and returns the log density of the draw up to a constant.
  /// Earlier seasons must be filled.
  double draw_strength(std::size_t season, std::size_t team, MutableView x, Rng& rng) const;

 private:
  std::vector<Term> terms_;
  std::size_t played_ = 0;
  double log_constant_;
  mutable std::vector<double> scratch_;
};

}  // namespace shingle::football
