// What is sampled in a costly density's place: an emulator for each peak, and a proposal for them
// all.
#pragma once

#include "samplers/stand_in/emulation.hpp"
#include "samplers/stand_in/emulator.hpp"

namespace shingle::fit {

struct PosteriorStandIn {
  std::vector<Emulator> emulators = {};
  /// Where the model had no density, end to end.
  std::vector<double> refused = {};
  Proposal proposal = {};
  /// Its log ratio to the proposal is cut off here, so that no draw has a heavy weight.
  double ceiling = infinity;
};

/// The stand-in must outlive it.
[[nodiscard]] std::unique_ptr<Emulation> emulation_of(PosteriorStandIn& stand_in, Subject subject);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::PosteriorStandIn, emulators, refused, proposal, ceiling);
}  // namespace shingle
