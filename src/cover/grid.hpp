#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <shingle/options.hpp>

namespace shingle::cover {

/// A region whose points all lie in the same parts.
using Cell = std::uint64_t;

inline constexpr std::size_t most_parts = 4096;
inline constexpr std::size_t most_axes = 12;

/// One interval on each axis.
using Box = std::vector<Interval>;

[[nodiscard]] bool encloses(const Box& outer, const Box& inner);

/// The given parts, made by choosing one interval from every axis, and then any that were added.
/// With no axes, the whole space.
class Grid {
 public:
  explicit Grid(std::vector<Axis> axes = {}, std::vector<Box> added = {});

  [[nodiscard]] const std::vector<Axis>& axes() const { return axes_; }
  [[nodiscard]] std::size_t parts() const { return given_ + added_.size(); }
  [[nodiscard]] std::size_t given_parts() const { return given_; }
  [[nodiscard]] Box box(std::size_t part) const;
  /// For an added part, the first given one that holds all of it. It is then a subset of that.
  [[nodiscard]] std::optional<std::size_t> parent(std::size_t part) const;
  [[nodiscard]] bool is_span(std::size_t part) const { return part >= given_ && !parent(part); }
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
  std::vector<Box> added_;
  std::vector<std::vector<double>> ends_;
  std::vector<std::size_t> strides_;
  std::size_t given_ = 1;
};

/// Refuses an axis that leaves a gap in `support` or has an interval outside it, and, if
/// `needs_links`, one whose intervals do not all hang together through overlaps.
void check_axis(const Axis& axis, Interval support, bool integer, bool needs_links);

}  // namespace shingle::cover
