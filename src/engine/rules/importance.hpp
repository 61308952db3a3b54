// The errors that only importance draws have, and those of events that lack a plain one.
#pragma once

#include <string>

#include "engine/rules/assessment.hpp"
#include "engine/rules/ledger.hpp"

namespace shingle::engine {

/// A rare event that a sampler seeks out.
struct SoughtEvent {
  /// Its place among the events.
  std::size_t event = 0;
  /// Whether it has draws of its own that can be trusted to show their scatter.
  bool weighed = false;
  /// What to say of it if they show none, as in "was never reached".
  std::string failure = {};
};

/// A sought event's error can only be measured once it is this small a share of it.
inline constexpr double loosest_relative_bound = 0.15;

[[nodiscard]] std::vector<EstimateIndex> weighed_events(std::span<const SoughtEvent> sought,
                                                        const Assessment& found,
                                                        const Estimands& estimands);

/// Trades an event's error for an upper bound, if it was sought in vain or is too often undefined.
[[nodiscard]] Assessment with_upper_bounds(Assessment found, const Estimands& estimands,
                                           std::span<const SoughtEvent> sought,
                                           const Ledger& ledger);

/// Whether any draws have ratios to their proposal that can be trusted.
[[nodiscard]] bool gives_evidence(const Ledger& ledger);

/// Adds the log evidence as the mean of those ratios, if there are any. They are independent, so
/// its error needs no batches. It includes the `further_error`.
[[nodiscard]] Assessment with_drawn_evidence(Assessment found, const Ledger& ledger,
                                             double further_error = 0);

}  // namespace shingle::engine
