#include "engine/rules/pilot.hpp"

#include "engine/rules/schedule.hpp"

namespace shingle::engine {

std::optional<Decision> continue_pilot(const ControlState& state, Situation now, double samples) {
  if (samples == 0) {
    if (std::ranges::all_of(state.parts, [](const PartState& part) {
          return !part.needs.samples || part.warm_up == WarmUp::done;
        }))
      return {};
  } else {
    // The cover's chains start from the pilot's samples, and being fewer might hide the fault.
    if (state.parts[0].fault)
      return Decision{state, Ending{Status::unreliable, {cause::PilotDiagnostic{}}}};
    if (real(now.ledgers[0].samples()) >= samples) return {};
    // The user's limits are for the parts that count.
    now.control.n_max.reset();
    now.control.n_min = std::min(now.control.n_min, ceiling(samples));
  }
  std::vector<double> wanted;
  wanted.reserve(state.parts.size());
  for (const PartState& part : state.parts)
    wanted.push_back(part.needs.samples ? std::max(samples, 1.0) : 0);
  if (auto next = schedule(state, now, wanted)) return Decision{std::move(*next)};
  return Decision{state, Ending{Status::stopped, {cause::OutOfSteps{}}}};
}

}  // namespace shingle::engine
