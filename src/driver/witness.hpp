// Keeps a stored run from going on under another model.
#pragma once

#include "engine/coordinator/journal.hpp"
#include "engine/worker/workers.hpp"
#include "store/store.hpp"

namespace shingle::driver {

[[nodiscard]] store::Witness witness(const engine::CoveredTarget& target,
                                     std::vector<std::vector<double>> points);

/// With no call of the model.
[[nodiscard]] store::Witness witness(const engine::CoveredTarget& target,
                                     std::span<const engine::KnownCall> known);

/// What may have changed in a model that is the same in other ways. Only the fitted sampler cares,
/// since it keeps densities and derived quantities.
enum class Altered { nothing, quantities, constant };

struct Changes {
  Altered altered = Altered::nothing;
  /// Above 0 if the density turns out to differ from itself, by so much.
  double noise = 0;
};

/// Throws an InputError unless the target has the same names, axes and, up to a constant,
/// densities. Of one that is known to be `noisy`, only the names can tell.
[[nodiscard]] Changes check_witness(const engine::CoveredTarget& target,
                                    const store::Witness& stored, bool noisy);

/// With the same constant too: at the witness's points and, if thorough, at many samples, which
/// show a change that touches only part of the posterior.
[[nodiscard]] bool gives_stored_densities(const detail::Target& model, const store::Store& store,
                                          bool thoroughly);

/// Throws an InputError if the ranks' models differ at one point.
void check_ranks(engine::Workers& workers);

}  // namespace shingle::driver
