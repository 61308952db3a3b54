#include "frontends/export/layout.hpp"

#include <algorithm>
#include <numeric>

#include <shingle/rng.hpp>

#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

namespace shingle::exports {
namespace {

constexpr std::size_t chains_of_a_cover = 4;

}  // namespace

std::vector<std::int8_t> divergences_in(const Layout& layout, const Draws& draws) {
  std::vector<std::int8_t> flags;
  for (const std::size_t draw : layout.draws)
    flags.push_back(std::ranges::binary_search(draws.divergent, draw) ? 1 : 0);
  return flags;
}

Layout weighted_layout(const Draws& draws) {
  Layout layout{std::vector<std::size_t>(draws.size()), draws.chains.back() + 1, true};
  std::iota(layout.draws.begin(), layout.draws.end(), 0);
  const bool even =
      draws.size() % layout.chains == 0 && std::ranges::all_of(layout.draws, [&](std::size_t i) {
        return draws.chains[i] == i / layout.length();
      });
  if (!even) layout.chains = 1;
  return layout;
}

Layout resampled_layout(const Result& result) {
  const Draws& draws = result.draws;
  double least_ess = infinity;
  for (std::size_t q = 0; q < draws.names.size(); ++q)
    least_ess = std::min(least_ess, result.estimates[q].ess.value_or(infinity));
  // No chain of a cover shows the error of the masses. So the sample is cut to the least effective
  // size, at which it is as good as independent, and mixed.
  const bool mix = result.parts.size() > 1 && least_ess < infinity;
  const std::size_t chains = std::min(mix ? chains_of_a_cover : result.chains, draws.size());
  const auto count =
      static_cast<std::size_t>(std::min(real(draws.size()), mix ? least_ess : infinity));
  Layout layout{stats::resample(draws.weights, std::max(chains, count - count % chains)), chains};
  Rng rng(result.seed);
  for (std::size_t i = layout.draws.size(); mix && i > 1; --i)
    std::swap(layout.draws[i - 1], layout.draws[rng.below(i)]);
  return layout;
}

}  // namespace shingle::exports
