// Tells the peaks that optimisations reach apart, and describes each mode.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "engine/protocol/cover_state.hpp"
#include "engine/worker/covered_target.hpp"

namespace shingle::engine {

/// A mode's log mass, allowing for tails that its normal approximation does not show, over the
/// heaviest's.
[[nodiscard]] std::vector<double> log_shares(std::span<const Mode> modes);

class KnownModes {
 public:
  explicit KnownModes(const CoveredTarget& target)
      : target_(target), density_(target.unconstrained()) {}

  [[nodiscard]] const std::vector<Mode>& modes() const { return modes_; }
  [[nodiscard]] const std::vector<cover::Reference>& shapes() const { return shapes_; }
  [[nodiscard]] bool heavy_tails() const { return heavy_tails_; }

  /// Optimises from a mode of an earlier target.
  void follow(const Mode& earlier);
  /// The mode that an optimisation ended on, unless it is negligible or no peak. `start` counts the
  /// optimisations.
  std::optional<std::size_t> add(kernels::Peak peak, std::size_t start);
  void credit(std::size_t place) { ++modes_[place].starts; }

  /// Whether, after so many starts, there is no sign of a mode not yet found.
  [[nodiscard]] bool complete(std::size_t starts) const;

 private:
  std::optional<std::size_t> place_of(const kernels::Peak& peak);
  void describe(std::size_t place, kernels::Peak peak, const std::vector<double>& scales);

  const CoveredTarget& target_;
  UnconstrainedDensity density_;
  std::vector<Mode> modes_;
  std::vector<cover::Reference> shapes_;
  std::vector<std::size_t> first_found_;
  /// Of the normal peaks, since a funnel's has any height and no mass; and of all optimisations.
  double highest_normal_ = -infinity;
  double highest_ = -infinity;
  bool overflowed_ = false;
  bool heavy_tails_ = false;
};

}  // namespace shingle::engine
