// Initialisation: one search, shared by all chains, gives them their starts and the target's
// scales.
#pragma once

#include <optional>
#include <span>

#include "engine/layouts/layout.hpp"
#include "engine/layouts/mode_search.hpp"

namespace shingle::engine {

/// The places of the modes that need samples.
[[nodiscard]] std::vector<std::size_t> weighty_modes(std::span<const Mode> modes);

/// Whether there are modes, and each that needs samples can hold a chain. Down the neck of a funnel
/// the density has no top, and optimisations end wherever the doubles run out.
[[nodiscard]] bool can_have_parts(std::span<const Mode> modes);

/// Whether optimisations and bridges can be used on it.
[[nodiscard]] bool can_optimise(const Target& target);
/// If not, each chain finds its own start. A model that brings its kernel knows best where that
/// works.
[[nodiscard]] bool has_initialisation(const CoveredTarget& target);

/// Ends the run if the search hints that the density has no integral, and a closer look agrees.
[[nodiscard]] std::optional<Ending> if_improper(const Survey& now, const Found& found);

/// The present parts again, with chains that start in every mode that can matter. Empty if the
/// search found no point to start from.
[[nodiscard]] std::optional<NewParts> started_from(const Survey& now, const Found& found);

/// A draw from `shape` that is `acceptable` and not far under the mode's peak, or as near to one as
/// the way to that peak gets.
[[nodiscard]] std::vector<double> start_near(const CoveredTarget& target, const Mode& mode,
                                             const cover::Reference& shape, std::size_t chain,
                                             const std::function<bool(View)>& acceptable);

[[nodiscard]] kernels::Hint hint_from(const Mode& mode);

}  // namespace shingle::engine
