// The figures of a run that has yet to pass its checks.
#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// Whether a sketch would give better figures than the samples do.
[[nodiscard]] bool needs_sketch(const Run& run);

/// Fills in means and quantiles from the best sketch that there is. With `may_order`, the chains'
/// latest states are one.
void add_sketch(Result& result, const Run& run, bool may_order);

/// Takes out every error, and each figure that cannot stand without one.
void mark_provisional(Result& result);

/// Where no parameter is reported, as in Stan, the first quantities stand for them.
[[nodiscard]] bool hides_parameters(const Target& target);

[[nodiscard]] std::optional<Best> best_of(const Run& run);
/// The reported parameters at a point whose call has been counted.
[[nodiscard]] std::map<std::string, double> named_point(View x, const Target& target);

}  // namespace shingle::engine
