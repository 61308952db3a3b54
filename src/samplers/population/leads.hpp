// Where points that are already paid for hint at mass that is not known: those that are higher than
// either the known modes or the fits at higher temperatures would have them.
#pragma once

#include "samplers/population/peaks.hpp"

namespace shingle::fit {

/// With the probit undone in those coordinates. Far from its centre, a mode is likelier to be
/// normal in the model's coordinates than in ours.
[[nodiscard]] Matrix unboxed(Matrix points, std::span<const std::size_t> boxed);
[[nodiscard]] Mixture unboxed(Mixture shapes, std::span<const std::size_t> boxed);

class Leads {
 public:
  /// `hot` is the log density of those fits at each point. The `boxed` coordinates are probits.
  Leads(Evaluated points, const Column& hot, std::vector<std::size_t> boxed);

  /// Up to so many, the likeliest first. None is given twice.
  [[nodiscard]] Starts take(std::size_t count, const Coverage& coverage);

 private:
  [[nodiscard]] Column expected_by(const Column& guess) const;

  Evaluated points_;
  Column hot_;
  std::vector<std::size_t> boxed_;
  /// The points and their log densities, with each probit turned back into a share of its range.
  Matrix unboxed_;
  Column levels_;
  /// From the highest down.
  Column sorted_levels_;
  Column expected_when_hot_;
  std::vector<bool> taken_;
};

}  // namespace shingle::fit
