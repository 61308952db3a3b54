#include <shingle/result.hpp>

#include <algorithm>

#include <shingle/rng.hpp>

namespace shingle {

const Estimate& Result::operator[](std::string_view name) const {
  const auto found = std::ranges::find(estimates, name, &Estimate::name);
  if (found == estimates.end())
    throw std::out_of_range("no estimate is named " + std::string(name));
  return *found;
}

Draws Draws::unweighted(std::uint64_t seed) const {
  Draws kept{names, {}, {}, {}};
  if (weights.empty()) return kept;
  Rng rng(seed);
  const double largest = std::ranges::max(weights);
  for (std::size_t i = 0; i < size(); ++i) {
    if (rng.uniform() * largest > weights[i]) continue;
    if (std::ranges::binary_search(divergent, i)) kept.divergent.push_back(kept.chains.size());
    kept.values.insert(kept.values.end(), row(i).begin(), row(i).end());
    kept.chains.push_back(chains[i]);
  }
  kept.weights.assign(kept.chains.size(), 1 / static_cast<double>(kept.chains.size()));
  return kept;
}

}  // namespace shingle
