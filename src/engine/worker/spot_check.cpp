#include "engine/worker/spot_check.hpp"

#include <algorithm>
#include <cmath>

namespace shingle::engine {
namespace {

// Among all chains. A change at one sample in thirty escapes once in 6,000 times.
constexpr std::size_t spots = 256;

bool same_values(View one, View other) {
  return std::ranges::equal(
      one, other, [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); });
}

Rederived at_sample(const HeldBlock& held, std::size_t i, const CoveredTarget& now,
                    const CoveredTarget& next) {
  const std::size_t count = held.block.quantities.size() / held.size();
  const View x = View(held.block.states).subspan(i * now.dimension(), now.dimension());
  const View before = View(held.block.quantities).subspan(i * count, count);
  const Answer after = next.answer(quantities_at(x));
  if (same_values(before, after.quantities)) return Rederived::the_same;
  for (std::size_t e = 0; e < now.estimands().events().size(); ++e) {
    if (!same_values(now.margins(now.estimands().events()[e], x, before),
                     next.margins(next.estimands().events()[e], x, after.quantities)))
      return Rederived::in_events;
  }
  return Rederived::others;
}

}  // namespace

Rederived spot_check(const Database& database, const CoveredTarget& now,
                     const CoveredTarget& next) {
  if (!now.keeps_quantities()) return Rederived::the_same;
  std::size_t samples = 0;
  for (const HeldBlock& held : database.blocks()) samples += held.size();
  // An odd stride comes to every place among the candidates.
  const std::size_t stride = std::min(samples * now.setup().chains / spots, samples / 2) | 1U;
  Rederived found = Rederived::the_same;
  std::size_t i = stride / 2;
  for (const HeldBlock& held : database.blocks()) {
    for (; i < held.size() && found != Rederived::in_events; i += stride) {
      if (held.block.log_weights[i] > -infinity)
        found = std::max(found, at_sample(held, i, now, next));
    }
    if (found == Rederived::in_events) break;
    i -= held.size();
  }
  return found;
}

}  // namespace shingle::engine
