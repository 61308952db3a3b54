// What the kinds of cover that reach rare events say alike.
#pragma once

#include <string>

#include "model/estimands.hpp"

namespace shingle::engine {

/// Throws an InputError unless some event can happen, as far as the declared ranges tell.
void require_possible_event(const Estimands& estimands);

/// Whether a search costs less than the plain samples that this relative bound would take.
[[nodiscard]] bool worth_pursuit(double probability, double relative_bound);

/// An automatic cover's account of its choice.
[[nodiscard]] std::string tail_for(const Event& event);

}  // namespace shingle::engine
