#include "engine/coordinator/predictive.hpp"

#include "engine/coordinator/assess.hpp"
#include "engine/coordinator/probes.hpp"
#include "engine/rules/predictive.hpp"
#include "engine/worker/streams.hpp"
#include "update/evidence.hpp"

namespace shingle::engine {
namespace {

// Past it a few thousand samples do not give a covariance that a bridge could stand on.
constexpr std::size_t most_bridged_dimensions = 100;
constexpr std::int64_t samples_for_bridge = 4096;

}  // namespace

std::optional<LogEvidence> evidence_of(Run& run) {
  const RunState& state = run.state();
  if (state.carry.evidence) return state.carry.evidence;
  if (run.weighs_whole()) {
    const Assessment found = assess(run, false);
    const auto q = found.log_evidence();
    if (q && std::isfinite(found.errors[*q])) return LogEvidence{found.mean(*q), found.errors[*q]};
  }
  const kernels::Transform& transform = run.target().transform();
  if (run.parts().size() > 1 || !run.target().continuous() || transform.size() == 0 ||
      transform.size() > most_bridged_dimensions)
    return {};
  const FreeSamples samples =
      free_samples(run, 0, run.ledgers()[0].samples() / samples_for_bridge | 1);
  Rng rng = stream(state.setup, Purpose::evidence, 0);
  return carry::bridged_evidence(probed_density(run, 0, false), samples.points, samples.weights,
                                 transform.periods(), rng);
}

void settle_predictive(Run& run) {
  if (!run.state().carry.last_evidence) return;
  const std::optional<LogEvidence> evidence = evidence_of(run);
  run.follow(with_evidence(run.state().carry, evidence));
}

}  // namespace shingle::engine
