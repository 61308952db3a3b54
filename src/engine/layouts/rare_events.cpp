#include "engine/layouts/rare_events.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "math/stats/numeric.hpp"

namespace shingle::engine {

void require_possible_event(const Estimands& estimands) {
  if (estimands.events().empty())
    throw InputError("--cover tail needs an event: add --prob 'x[1]>6'");
  if (std::ranges::all_of(estimands.of_events(), [&](auto q) { return estimands.rules_out(q); })) {
    throw InputError(fmt::format("--cover tail: {} lies outside the model's support",
                                 estimands.events()[0].name));
  }
}

bool worth_pursuit(double probability, double relative_bound) {
  // A search takes about so many calls, and gains little on an event that is commoner than this.
  constexpr double calls_of_search = 7000;
  constexpr double commonest_pursued = 0.02;
  return probability < std::min(commonest_pursued, 1 / (calls_of_search * square(relative_bound)));
}

std::string tail_for(const Event& event) {
  return fmt::format("tail, since {} is rare and has a relative bound", event.name);
}

}  // namespace shingle::engine
