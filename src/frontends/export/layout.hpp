// Arranges a run's draws in chains of equal length, as other tools want them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <shingle/result.hpp>

namespace shingle::exports {

struct Layout {
  /// Rows of the run's draws, chain after chain.
  std::vector<std::size_t> draws;
  std::size_t chains = 1;
  bool weighted = false;

  [[nodiscard]] std::size_t length() const { return draws.size() / chains; }
};

/// For each place in the layout, 1 if its draw came after a divergent step.
[[nodiscard]] std::vector<std::int8_t> divergences_in(const Layout& layout, const Draws& draws);

/// Every draw once. Chains of unequal length are joined into one.
[[nodiscard]] Layout weighted_layout(const Draws& draws);

/// Equal weights, and no more information to be seen in them than the run has.
[[nodiscard]] Layout resampled_layout(const Result& result);

}  // namespace shingle::exports
