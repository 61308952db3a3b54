// A worker's share of the search for modes: where optimisations start, and when they are given up.
#pragma once

#include <optional>
#include <span>

#include "engine/protocol/reports.hpp"
#include "engine/worker/covered_target.hpp"

namespace shingle::engine {

/// The optimisation with this number. It stops once it is bound for one of the `known` modes.
[[nodiscard]] LocalOptima optimise_once(const CoveredTarget& target, std::size_t index,
                                        std::span<const cover::Reference> known, bool screening);

/// A start for an optimisation. Only the centres of the `known` modes count.
[[nodiscard]] std::vector<double> draw_start(const CoveredTarget& target,
                                             std::span<const cover::Reference> known, Rng& rng);

/// The mode that an optimisation from this point could not miss.
[[nodiscard]] std::optional<std::size_t> mode_near(std::span<const cover::Reference> shapes,
                                                   View point);

/// Whether a `screening` optimisation first goes through many starts, at one gradient each, for a
/// sign of a new mode.
[[nodiscard]] bool can_screen(const Target& target, std::size_t modes);

}  // namespace shingle::engine
