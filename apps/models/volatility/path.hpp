#pragma once

#include <shingle/inputs.hpp>
#include <shingle/result.hpp>

#include "models/hidden_path.hpp"

namespace shingle::volatility {

/// The volatility on each day, from a run's draws of the parameters. Samples carry only the latest
/// state, so that a week's prices cost a week's filtering; the rest is drawn when it is asked for.
[[nodiscard]] models::HiddenPath volatility_path(const Inputs& inputs, const Result& result);

}  // namespace shingle::volatility
