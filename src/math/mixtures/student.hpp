// A normalised density that stands in for one mode or part: a multivariate Student t.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include <shingle/rng.hpp>
#include <shingle/types.hpp>

namespace shingle::cover {

struct Reference {
  std::vector<double> centre;
  /// The lower triangular root of its scale matrix, by rows.
  std::vector<double> root;
  double degrees = 0;
  /// The log density at the centre.
  double log_peak = 0;
  /// As a Transform's. A periodic coordinate is measured the shortest way round.
  std::vector<double> periods = {};

  [[nodiscard]] double log_root_determinant() const;
  /// The squared distance from the centre, in its own units.
  [[nodiscard]] double distance(View point) const;
  [[nodiscard]] double log_density(View point) const;
  /// The cosine, in its own units, between `gradient` and the way from the point to the centre. It
  /// is 1 for the gradient of any density with these contours, whatever its tails.
  [[nodiscard]] double alignment(View point, View gradient) const;
  /// False if the draw is over half way round a circle, where the density counts as cut off.
  bool draw(MutableView point, Rng& rng) const;
};

/// `scale` is a positive definite matrix. If it is not, only its diagonal is used.
[[nodiscard]] Reference make_reference(View centre, View scale, double degrees, View periods = {});

/// By maximum likelihood, the weight of the tails included. `points` are laid end to end.
[[nodiscard]] Reference fit_reference(std::vector<double> points, std::size_t dimension,
                                      View periods = {});

/// The one with the highest density at the point. Their densities may have been scaled by weights.
[[nodiscard]] std::size_t likeliest(std::span<const Reference> references, View point);

}  // namespace shingle::cover
