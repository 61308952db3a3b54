// Made-up ledgers and assessments, so that a rule can be tested with no chain.
#pragma once

#include <vector>

#include "engine/protocol/state.hpp"
#include "engine/rules/bounds.hpp"
#include "engine/rules/situation.hpp"
#include "support/checks.hpp"

namespace shingle::test {

using namespace engine;

inline constexpr std::int64_t book_chains = 4;
inline constexpr std::int64_t layer_samples = 400;

/// One part on target 1, warmed up, with layers of 400 samples.
struct Books {
  /// `quality` is the effective share of the older samples.
  explicit Books(int old_layers = 0, int fresh_layers = 0, double quality = 1) {
    for (int l = 0; l < old_layers + fresh_layers; ++l) {
      const bool fresh = l >= old_layers;
      const double ess = (fresh ? 1 : quality) * layer_samples;
      part.goal.layers.push_back(
          {part.next_serial++, fresh ? 1 : 0, layer_samples / book_chains, 1});
      ledger.layers.push_back({ess, ess});
      Group& group = fresh ? ledger.fresh : ledger.old;
      group = {group.samples + layer_samples, group.ess + ess};
    }
    part.capacity = ledger.samples();
  }

  [[nodiscard]] Situation now() const { return {.ledgers = {&ledger, 1}, .generation = 1}; }

  PartState part{.warm_up = WarmUp::done};
  Ledger ledger{.chains = book_chains};
};

inline std::int64_t samples_in(const PartState& part) {
  std::int64_t samples = 0;
  for (const Layer& layer : part.goal.layers) samples += layer.size * book_chains;
  return samples;
}

inline Estimands one_parameter(const std::vector<std::string>& events = {}) {
  detail::Description about;
  about.parameters = {{"x"}};
  return Estimands(about, {}, {events});
}

/// Of one estimate with mean 0 and variance 1, to whose squared error each part adds its term.
inline Assessment assessed(const std::vector<double>& terms) {
  Assessment found;
  double total = 0;
  for (const double term : terms) {
    found.parts.push_back({.variances = {1, term}});
    total += term;
  }
  found.merged.means = {0};
  found.merged.variances = {1};
  found.errors = {1, std::sqrt(total)};
  return found;
}

inline ErrorRatios at_ratio(double ratio) { return {{1, ratio}, ratio}; }

}  // namespace shingle::test
