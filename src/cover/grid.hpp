#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include <shingle/options.hpp>

namespace shingle::cover {

/// A region whose points all lie in the same parts.
using Cell = std::uint64_t;

inline constexpr std::size_t most_parts = 4096;
inline constexpr std::size_t most_axes = 12;

/// The parts made by choosing one interval from every axis. With no axes, the whole space.
class Grid {
 public:
  explicit Grid(std::vector<Axis> axes = {});

  [[nodiscard]] const std::vector<Axis>& axes() const { return axes_; }
  [[nodiscard]] std::size_t parts() const { return parts_; }
  [[nodiscard]] Interval interval(std::size_t part, std::size_t axis) const;
  [[nodiscard]] std::string name(std::size_t part) const;
  /// Whether two parts share a point.
  [[nodiscard]] bool touch(std::size_t one, std::size_t other) const;

  /// `values` has one element for each axis.
  [[nodiscard]] Cell cell(View values) const;
  /// The parts that contain a cell, in order.
  [[nodiscard]] std::vector<std::size_t> members(Cell cell) const;

 private:
  [[nodiscard]] std::size_t segment(std::size_t axis, double value) const;

  std::vector<Axis> axes_;
  std::vector<std::vector<double>> ends_;
  std::vector<std::size_t> strides_;
  std::size_t parts_ = 1;
};

/// Refuses an axis that leaves a gap in `support` or has an interval outside it, and, if
/// `needs_links`, one whose intervals do not all hang together through overlaps.
void check_axis(const Axis& axis, Interval support, bool integer, bool needs_links);

}  // namespace shingle::cover
