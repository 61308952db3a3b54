#include "engine/covers/rare_events.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace shingle::engine {

void require_possible_event(const Estimands& estimands) {
  if (estimands.events().empty())
    throw InputError("--cover tail needs an event: add --prob 'x[1]>6'");
  if (std::ranges::all_of(estimands.of_events(), [&](auto q) { return estimands.rules_out(q); })) {
    throw InputError(fmt::format("--cover tail: {} lies outside the model's support",
                                 estimands.events()[0].name));
  }
}

std::string tail_for(const Event& event) {
  return fmt::format("tail, since {} is rare and has a relative bound", event.name);
}

}  // namespace shingle::engine
