// Emulates a model's derived quantities.
#pragma once

#include "samplers/stand_in/surface.hpp"
#include "samplers/stand_in/trial.hpp"

namespace shingle::fit {

struct QuantityFit {
  /// For each, whether it has steps, gaps or noise. Its surface is then zero.
  std::vector<char> rough = {};
  Surface surface = {};
  /// Of the calls, end to end. A point takes the residuals of the nearest, since no smooth surface
  /// can follow a jump.
  std::vector<double> inputs = {};
  std::vector<double> residuals = {};
};

/// There is an observation for each of the trials, of which the newest come first. `random` marks
/// the quantities that are declared so.
[[nodiscard]] QuantityFit refitted(const QuantityFit& last, const Observations& at,
                                   std::span<const Trial* const> trials,
                                   std::span<const char> random);

/// They are NaN until it has any calls.
[[nodiscard]] Matrix quantities_at(const QuantityFit& fit, const Matrix& inputs, std::size_t count);

/// Whether these calls have what it cannot give: a quantity at all, or a gap in one.
[[nodiscard]] bool falls_short(const QuantityFit& fit, std::span<const Trial> fresh);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::QuantityFit, rough, surface, inputs, residuals);
}  // namespace shingle
