// What the fitted sampler draws from: the fit to the bulk, and an importance mixture for each rare
// event.
#pragma once

#include "samplers/population/state.hpp"

namespace shingle::engine {

/// Points are in free coordinates, and laid end to end.
class CandidateSource {
 public:
  /// The state must outlive it.
  explicit CandidateSource(const FitState& fit);

  [[nodiscard]] std::size_t dimension() const { return dimension_; }

  /// These append so many draws.
  void draw_bulk(std::size_t count, Rng& rng, std::vector<double>& points) const;
  void draw(std::size_t count, Rng& rng, std::vector<double>& points) const;

  [[nodiscard]] std::vector<double> bulk_densities(View points) const;
  /// Logarithms, given those of the bulk.
  [[nodiscard]] std::vector<double> densities(View points, std::vector<double> bulk) const;

  /// A local move. Returns the logarithm of its Hastings factor.
  double step(View from, MutableView to, Rng& rng) const;

 private:
  const FitState& fit_;
  std::size_t dimension_;
  rare::ImportanceMixture importance_;
  std::vector<double> level_steps_;
};

}  // namespace shingle::engine
