#include "engine/layouts/turning.hpp"

#include <fmt/format.h>

#include "engine/layouts/initialisation.hpp"
#include "engine/layouts/table.hpp"

namespace shingle::engine {

CoverPlan turned_to(Cover::Kind kind, CoverState state, std::string_view reason) {
  return {.state = std::move(state),
          .becomes = Choice{kind, fmt::format("{}, since {}", word_for(kind), reason)}};
}

bool suits_temperature(const Survey& now) {
  return now.may_temper && now.target().transform().size() <= most_tempered_dimensions;
}

std::optional<CoverPlan> if_tangled(const Survey& now, std::span<const Mode> modes) {
  const auto normal = [&](std::size_t m) { return modes[m].normal; };
  if (!suits_temperature(now) || std::ranges::all_of(weighty_modes(modes), normal)) return {};
  return turned_to(Cover::Kind::temperature, ModesState{{modes.begin(), modes.end()}},
                   "there are several modes, and some are far from normal");
}

}  // namespace shingle::engine
