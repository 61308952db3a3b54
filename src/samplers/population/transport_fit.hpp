// Chooses a transport map for a target.
#pragma once

#include <optional>

#include "math/bijectors/transport_map.hpp"
#include "math/mixtures/cloud.hpp"
#include "samplers/population/population.hpp"

namespace shingle::fit {

/// The one that suits these samples best.
[[nodiscard]] TransportMap transport_for(const Cloud& cloud, const Runner& run);

/// Whether the samples are likelier under the transport map.
[[nodiscard]] bool suits_better(const TransportMap& transport, const Proposal& proposal,
                                const Cloud& cloud);

/// A transport map as the whole proposal, where there are too many dimensions to temper in. It is
/// empty unless the target is nearly a product, along its own axes or those of its peak, as far out
/// as the `outposts`. `steps` are guesses at the scales about `start`.
[[nodiscard]] std::optional<Population> transport_population(View start, View steps, View outposts,
                                                             const Runner& run, Rng& rng);

}  // namespace shingle::fit
