// What a fit and the known peaks account for.
#pragma once

#include "samplers/population/candidates.hpp"

namespace shingle::fit {

/// In nats. Mass that a fit underrates by less is drawn often enough to show in the weights.
inline constexpr double hidden_excess = 4;

/// The weights make the points a sample of the target.
[[nodiscard]] Norms norms_of(const Proposal& fit, const Evaluated& sample, const Column& weights);

/// Of a normal density of that shape whose peak is 1.
[[nodiscard]] double log_volume(const Component& shape);

class Coverage {
 public:
  Coverage(Proposal fit, const Norms& norms, std::span<const Peak> peaks = {});

  void add(const Peak& peak);

  [[nodiscard]] const Norms& norms() const { return norms_; }
  /// The fit's components, and then the peaks.
  [[nodiscard]] const Mixture& shapes() const { return shapes_; }
  /// The log density at each one's centre, if it were alone.
  [[nodiscard]] const Column& heights() const { return heights_; }

  /// In nats, how much higher the target is than accounted for.
  [[nodiscard]] Column excess(const Evaluated& at) const;
  [[nodiscard]] double excess(View point, double log_density) const;
  /// Whether that stands out from the usual.
  [[nodiscard]] bool misses(View point, double log_density) const;
  /// Whether the point is far from all the shapes.
  [[nodiscard]] bool lies_apart(View point) const;
  /// Whether the point lies within a shape, and is about as high as it should be.
  [[nodiscard]] bool holds(View point, double log_density) const;

 private:
  Proposal fit_;
  Norms norms_;
  Mixture shapes_;
  Column heights_;
  /// Their weights are shares of `peaks_log_mass_`.
  Mixture peaks_;
  double peaks_log_mass_ = -infinity;
};

}  // namespace shingle::fit
