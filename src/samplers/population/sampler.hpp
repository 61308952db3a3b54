// The population sampler, `--kernel fitted`: it tempers a population to the target, fits a proposal
// to that, and then draws from the proposal in chains of weighted candidates.
#pragma once

#include "samplers/aptitude.hpp"
#include "samplers/population/state.hpp"

namespace shingle::engine {

extern const kernels::General population;

[[nodiscard]] std::unique_ptr<Sampler> population_sampler();
[[nodiscard]] Aptitude population_aptitude(const Run& run, Cover::Kind cover);
[[nodiscard]] std::string population_needs();

/// Whether the draws show that the proposal misses mass.
[[nodiscard]] bool fits_poorly(const Ledger& ledger, const FitState& fit);

}  // namespace shingle::engine
