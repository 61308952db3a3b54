// Tests of the model itself, by calls that no chain makes.
#pragma once

#include <optional>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// Unless it is known already: finds whether the density gives one point two values, at the usual
/// starts.
void probe_noise(Run& run);

/// The same among the samples, since it may be noisy only where they are.
void probe_noise_in_samples(Run& run);

/// Those among a few hundred points beside the samples.
[[nodiscard]] std::vector<Evaluation> refusals_beside_samples(Run& run);

/// Only the user can know whether noise leaves the density unbiased.
[[nodiscard]] std::optional<Ending> undeclared_noise(const Run& run);

/// Whether the points at which the model fails may hold mass enough to move an estimate.
/// The run must have estimates.
[[nodiscard]] std::optional<cause::Failures> probe_failures(Run& run);

}  // namespace shingle::engine
