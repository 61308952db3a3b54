// The coordinates in which a density is fitted to a target.
#pragma once

#include "engine/worker/covered_target.hpp"
#include "model/answers.hpp"
#include "samplers/population/proposal.hpp"

namespace shingle::engine {

/// A mixture and a map can be fitted in so many. Past that only a transport map can, which suits
/// few targets, and is tried for the sake of rare events alone.
inline constexpr std::size_t most_fitted_dimensions = 32;
inline constexpr std::size_t most_transported_dimensions = 300;

/// Whether the fitted sampler takes this target.
[[nodiscard]] bool can_fit(const Target& target, bool for_tails);

/// Unconstrained, with each circle cut open, since the fitted densities do not wrap. A range with
/// two bounds is mapped by the probit, under which mass at a bound has a normal's tail.
class FreeSpace {
 public:
  explicit FreeSpace(const CoveredTarget& target);

  [[nodiscard]] std::size_t dimension() const { return transform_.size(); }

  struct Placed {
    /// Empty where rounding puts it on a bound, or it is past a wall.
    std::vector<double> x;
    double log_jacobian;
  };
  [[nodiscard]] Placed place(View point) const;
  [[nodiscard]] std::vector<double> point_of(View x) const;

  /// Where tempering begins: wide, and about where a chain would start.
  [[nodiscard]] fit::Proposal reference(Rng& rng) const;
  [[nodiscard]] std::vector<double> search_start(const fit::Mixture& known, Rng& rng) const;

 private:
  const CoveredTarget& target_;
  std::vector<Parameter> parameters_;
  kernels::Transform transform_;
  /// The coordinates that have two bounds.
  std::vector<std::size_t> boxed_;
};

}  // namespace shingle::engine
