// Carries a population from a reference density to the target, and fits a proposal on the way. Each
// step draws from the fit, and local moves make up for what those draws fail to give.
#pragma once

#include <utility>

#include "samplers/population/candidates.hpp"
#include "samplers/population/coverage.hpp"
#include "samplers/population/journey.hpp"

namespace shingle::fit {

class Tempering {
 public:
  /// Both must outlive it.
  Tempering(const Journey& journey, Rng& rng);

  /// To the target, and on until it has a fit there. False if it gets nowhere.
  [[nodiscard]] bool run();
  /// Draws on until there are points enough for the fit, or for the `last` one a surplus.
  [[nodiscard]] bool settle(bool last);
  /// Weighs these peaks and fits again. Returns the share of the mass that the old fit lacked,
  /// with each point counted by what it can change.
  double include(std::span<const Peak> peaks);

  [[nodiscard]] const Proposal& proposal() const { return guarded_; }
  [[nodiscard]] const std::vector<Peak>& peaks() const { return peaks_; }
  [[nodiscard]] const Evaluated& points() const { return candidates_.all(); }
  struct Highest {
    std::vector<double> point;
    double log_density;
  };
  [[nodiscard]] Highest highest() const;
  [[nodiscard]] Column weights() const { return candidates_.weights(1); }
  /// The same, each times what the point can change in a mean.
  [[nodiscard]] Cloud influential() const;
  [[nodiscard]] Norms norms() const { return norms_of(proposal(), points(), weights()); }
  /// The effective samples for each draw of the proposal.
  [[nodiscard]] double efficiency() const { return 1 / costs_.at_target; }
  /// As modes_of(), for the fit's mixture.
  [[nodiscard]] std::vector<std::size_t> modes() const;
  /// As on a density that has no integral.
  [[nodiscard]] bool ran_away() const;
  /// Whether the density rises far above the fit and the draws, down a neck that neither reaches.
  [[nodiscard]] bool has_funnel() const;
  /// The peaks that lie apart from the fit.
  [[nodiscard]] std::vector<Peak> strays() const;
  /// The fits at higher temperatures, the hottest first.
  [[nodiscard]] const std::vector<Mixture>& hot_fits() const { return hot_fits_; }
  /// All its points since this was last called.
  [[nodiscard]] Evaluated take_draws() { return std::exchange(draws_, {}); }

 private:
  struct Batch {
    Proposal proposal;
    std::vector<double> points = {};
    std::vector<double> log_densities = {};
  };

  [[nodiscard]] double points_needed() const;
  [[nodiscard]] Batch drawn(const Proposal& proposal, std::size_t count);
  void draw(const Proposal& proposal, double count);
  void take_in(std::vector<Batch> batches);
  void move();
  void refit();
  void guard_peaks();
  /// Draws mostly from these, at the target.
  void weigh(Mixture peaks, double count);
  void step();
  void try_laplace();

  const Journey& journey_;
  Rng& rng_;
  Candidates candidates_;
  Fitted<Proposal> fitted_;
  /// That, and components for the peaks that it lacks.
  Proposal guarded_;
  std::vector<Peak> peaks_;
  std::vector<Mixture> hot_fits_;
  std::vector<Batch> deferred_;
  Evaluated draws_;
  double beta_ = 0;
  double calls_ = 0;
  /// In calls for each effective point, as last measured.
  struct DrawCosts {
    double here = 1;
    double at_target = 1;
  } costs_;
  double cost_of_move_;
  /// Set while the particles are older than the latest peaks.
  bool stale_ = false;
};

}  // namespace shingle::fit
