// Updates the strengths given the six parameters.
#pragma once

#include <vector>

#include "models/football/sketch.hpp"

namespace shingle::football {

/// Proposes each team's strengths in all its seasons together, from their exact prior given the
/// other teams times a normal approximation to their likelihood. Nearly every proposal is accepted.
class PathMove {
 public:
  PathMove(const Posterior& posterior, const Sketch& sketch);

  /// Draws the scoring rates, which need the same exponentials, and sweeps over the teams.
  /// Backwards, it is the time reversal of the sweep forwards.
  void sweep(MutableView x, Rng& rng, bool backwards);

 private:
  /// A season's running sums.
  struct Sums {
    double all = 0;
    /// Of the stayers' strengths in this season, and in the one before.
    double now = 0;
    double before = 0;
    double per_stayer = 0;
  };

  /// One season of the path being updated.
  struct Site {
    std::size_t place;
    Pressure pressure;
    /// The approximation, less the likelihood's own linear term.
    double precision;
    double pull;
    /// The proposal's tridiagonal system, eliminated forwards.
    double diagonal;
    double linear;
    double coupling;
    double proposed;
    double up;
    double down;
  };

  void update(const Sketch::Spell& spell, MutableView x, Rng& rng);
  void approximate(Site& site, std::size_t season, Rates rates) const;
  void accept(std::size_t first_season, std::span<const Site> path, MutableView x);

  const Posterior& posterior_;
  const Sketch& sketch_;
  std::vector<double> up_;
  std::vector<double> down_;
  std::vector<Powers> powers_;
  std::vector<Sums> sums_;
  std::vector<Site> sites_;
};

/// Draws each season's level, to which the likelihood and the next season are indifferent.
void draw_levels(const Posterior& posterior, MutableView x, Rng& rng);

}  // namespace shingle::football
