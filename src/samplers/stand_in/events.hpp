// What is sampled where the density is cheap and the derived quantities are not: the density
// itself, with one emulator of them, and an importance mixture for each rare event that it shows.
#pragma once

#include "engine/coordinator/run.hpp"
#include "samplers/population/state.hpp"
#include "samplers/stand_in/emulation.hpp"
#include "samplers/stand_in/quantities.hpp"

namespace shingle::engine {

struct EventStandIn {
  FitState fit = {};
  /// In the normals of its transport map.
  fit::QuantityFit quantities = {};
};

/// With no emulator yet, so it costs nothing of a budget. Empty if no proposal suits the density.
[[nodiscard]] std::optional<EventStandIn> fitted_to_density(Run& run);

/// False once more events have been asked for.
[[nodiscard]] bool pursues_all(const Run& run, const EventStandIn& stand_in);

/// As Sampler::describe().
void describe_events(Result& result, const Run& run, const EventStandIn& stand_in,
                     std::int64_t calls);

/// The stand-in must outlive it. `random` marks the quantities that are declared so.
[[nodiscard]] std::unique_ptr<fit::Emulation> emulation_of(EventStandIn& stand_in, Run& run,
                                                           std::vector<char> random);

}  // namespace shingle::engine

namespace shingle {
SHINGLE_FIELDS(engine::EventStandIn, fit, quantities);
}  // namespace shingle
