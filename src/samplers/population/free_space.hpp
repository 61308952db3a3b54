// The coordinates in which a density is fitted to a target.
#pragma once

#include "engine/protocol/state.hpp"
#include "engine/worker/covered_target.hpp"
#include "math/mixtures/cloud.hpp"
#include "model/answers.hpp"
#include "samplers/population/probes.hpp"

namespace shingle::engine {

/// A shape takes the square of the dimension in calls and in memory.
inline constexpr std::size_t most_fitted_dimensions = 300;

/// Whether a density can be fitted to this target.
[[nodiscard]] bool can_fit(const Target& target);

/// Unconstrained. A range with two bounds is mapped by the probit, under which mass at a bound has
/// a normal's tail. An integer is spread evenly over the numbers that round to it.
class FreeSpace {
 public:
  /// Without `circles`, each is cut open and mapped as any other range.
  FreeSpace(const CoveredTarget& target, bool circles);

  [[nodiscard]] std::size_t dimension() const { return transform_.size(); }
  [[nodiscard]] const std::vector<double>& periods() const { return transform_.periods(); }

  /// Of each coordinate's parameter, without the bounds that are too far off to be mapped.
  [[nodiscard]] std::vector<Interval> ranges() const;

  struct Placed {
    /// Empty where rounding puts it on a bound, or it is past a wall.
    std::vector<double> x;
    double log_jacobian;
  };
  [[nodiscard]] Placed place(View point) const;
  [[nodiscard]] std::vector<double> point_of(View x) const;
  /// The same for states laid end to end, with each integer anywhere in its cell.
  [[nodiscard]] fit::Matrix points_of(View states, Rng& rng) const;
  /// The log density with its Jacobian, and then its gradient, which is NaN outside the support.
  [[nodiscard]] std::vector<double> pulled_back(View point, const Answer& answer) const;

  /// `quantities` have a row for each point, or are empty.
  [[nodiscard]] Sketch sketch_of(const fit::Cloud& cloud, const fit::Matrix& quantities = {}) const;

  /// Where tempering begins, and what is searched. The model's starts add to it, and never narrow
  /// it. It refers to this object.
  [[nodiscard]] fit::Region region(Rng& rng) const;
  /// The middle and the scales of most of that.
  [[nodiscard]] fit::Component outline(Rng& rng) const;
  /// As in a fit::Region.
  void scatter(const fit::Mixture& known, std::size_t count, Rng& rng,
               std::vector<double>& points) const;

 private:
  [[nodiscard]] fit::Proposal usual_region() const;
  [[nodiscard]] std::vector<std::vector<double>> neighbours(View point) const;
  /// Empty unless the model has starts of its own that are to be used.
  [[nodiscard]] fit::Cloud starts(Rng& rng) const;

  const CoveredTarget& target_;
  std::vector<Parameter> parameters_;
  kernels::Transform transform_;
  /// The coordinates that have two bounds.
  std::vector<std::size_t> boxed_;
  std::vector<std::size_t> integer_places_;
};

}  // namespace shingle::engine
