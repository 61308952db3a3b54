#pragma once

#include <span>

#include <shingle/result.hpp>

#include "engine/assess.hpp"

namespace shingle::engine {

/// Gathers the draws, and adds what needs them: quantiles, R-hat and warnings about heavy tails.
void add_draws(Result& result, Crew& crew, const Assessment& assessment,
               std::span<const Ledger> ledgers);

}  // namespace shingle::engine
