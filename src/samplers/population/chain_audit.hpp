// The audit of plain chains, under any cover. It probes about a density that is fitted to their
// samples, and weighs whatever stands out by fresh importance draws.
#pragma once

#include "engine/coordinator/run.hpp"
#include "samplers/population/free_space.hpp"

namespace shingle::engine {

struct ChainAudit {
  SearchEffort done;
  /// A state in each region whose mass the samples lack.
  Points missed = {};
  /// The highest state in the fit's heaviest mode, or near it.
  std::vector<double> known = {};
};

/// The run must have estimates, and a target that can be fitted.
[[nodiscard]] ChainAudit audit_chains(Run& run, double effort);

/// Roughly, if it finds no new peak.
[[nodiscard]] std::int64_t calls_to_audit(const Target& target, double effort);

/// The modes of the samples.
[[nodiscard]] std::vector<ModeMass> modes_of_chains(const Run& run);

}  // namespace shingle::engine
