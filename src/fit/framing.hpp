// Chooses a frame for a target.
#pragma once

#include <optional>

#include "fit/cloud.hpp"
#include "fit/frame.hpp"
#include "fit/tempering.hpp"

namespace shingle::fit {

/// The one that suits these samples best.
[[nodiscard]] Frame frame_for(const Cloud& cloud, const Runner& run);

/// Whether the samples are likelier under the frame.
[[nodiscard]] bool suits_better(const Frame& frame, const Proposal& proposal, const Cloud& cloud);

/// A frame as the whole proposal, where there are too many dimensions to temper in. It is empty
/// unless the target is nearly a product, along its own axes or those of its peak, as far out as
/// the `outposts`. `steps` are guesses at the scales about `start`.
[[nodiscard]] std::optional<Population> framed_population(View start, View steps, View outposts,
                                                          const Runner& run, Rng& rng);

}  // namespace shingle::fit
