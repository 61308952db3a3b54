#pragma once

#include <memory>
#include <string>
#include <vector>

#include <shingle/detail/target.hpp>

#include "cover/grid.hpp"
#include "engine/columns.hpp"
#include "engine/state.hpp"

namespace shingle::engine {

/// One target over one cover: what all the chains of a rank share.
class Scene {
 public:
  Scene(std::shared_ptr<const detail::Source> source, Setup setup,
        const std::vector<Function>& functions);
  Scene(const Scene&) = delete;
  Scene& operator=(const Scene&) = delete;

  [[nodiscard]] const Setup& setup() const { return setup_; }
  [[nodiscard]] const detail::Target& target() const { return *target_; }
  [[nodiscard]] const detail::Description& about() const { return about_; }
  [[nodiscard]] const Columns& columns() const { return columns_; }
  [[nodiscard]] const cover::Grid& grid() const { return grid_; }
  [[nodiscard]] std::size_t dimension() const { return about_.parameters.size(); }

  /// The variable that each axis of the cover cuts along.
  [[nodiscard]] const std::vector<std::size_t>& axis_variables() const { return axis_variables_; }
  [[nodiscard]] cover::Cell cell(View x) const;
  [[nodiscard]] std::string part_name(std::size_t part) const;

  /// From unconstrained coordinates onto the parameters' ranges.
  [[nodiscard]] const kernels::Transform& transform() const { return transform_; }
  [[nodiscard]] kernels::Landscape landscape(Counts& counts) const;

  /// The kernel in use: the one asked for, or the best that the model allows.
  [[nodiscard]] const std::string& kernel_name() const { return kernel_name_; }
  [[nodiscard]] std::unique_ptr<Kernel> make_kernel(const Part& part, Counts& counts) const;

 private:
  [[nodiscard]] std::vector<Function> with_mode_variable(std::vector<Function> functions) const;

  std::shared_ptr<const detail::Source> source_;
  Setup setup_;
  std::unique_ptr<const detail::Target> target_;
  detail::Description about_;
  kernels::Transform transform_;
  std::vector<Function> functions_;
  Columns columns_;
  cover::Grid grid_;
  std::vector<std::size_t> axis_variables_;
  std::string kernel_name_;
};

/// One part of a scene's cover.
class Region final : public Part {
 public:
  /// `bad` counts the points that lie in no part, though they have a density.
  Region(const Scene& scene, std::size_t index, kernels::BadPoints& bad);

  [[nodiscard]] std::size_t index() const override { return index_; }
  [[nodiscard]] bool contains(View x) const override;
  [[nodiscard]] Interval range(std::size_t parameter) const override { return ranges_[parameter]; }

  /// How far outside the cover's intervals x lies, summed over the axes. NaN if an axis is.
  [[nodiscard]] double distance(View x) const;
  [[nodiscard]] bool whole() const override { return intervals_.empty(); }
  [[nodiscard]] kernels::Transform transform() const { return kernels::Transform(ranges_); }
  /// A chain in a part with one point is not stuck.
  [[nodiscard]] bool single_point() const;

 private:
  const Scene& scene_;
  std::size_t index_;
  kernels::BadPoints& bad_;
  std::vector<Interval> ranges_;
  std::vector<std::size_t> bounded_;
  std::vector<Interval> intervals_;
};

}  // namespace shingle::engine
