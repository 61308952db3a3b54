#pragma once

#include <shingle/options.hpp>

namespace shingle::engine {

/// Refuses options that are wrong whatever the model.
void validate(const Options& options);

}  // namespace shingle::engine
