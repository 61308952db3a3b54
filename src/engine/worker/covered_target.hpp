#pragma once

#include <memory>
#include <string>
#include <vector>

#include "cover/grid.hpp"
#include "engine/protocol/chain_state.hpp"
#include "engine/protocol/setup.hpp"
#include "engine/worker/kernel.hpp"
#include "model/answers.hpp"
#include "model/target.hpp"
#include "model/unconstrained.hpp"

namespace shingle::engine {

/// One target over one partition: what all the chains of a rank share.
class CoveredTarget : public Target {
 public:
  CoveredTarget(std::shared_ptr<const detail::Source> source, const Setup& setup,
                const Terms& terms, const std::vector<Function>& functions);

  /// Takes a setup that differs only by added parts and their chains.
  void extend(const Setup& setup);

  [[nodiscard]] const Setup& setup() const { return setup_; }
  [[nodiscard]] const cover::Grid& grid() const { return grid_; }
  /// The variable that each axis cuts along.
  [[nodiscard]] const std::vector<VariableIndex>& axis_variables() const { return axis_variables_; }
  /// With the sample's row, no reported variable is worked out again.
  [[nodiscard]] cover::Cell cell(View x, View row = {}) const;

  [[nodiscard]] std::vector<Answer> answer(std::span<const Question> questions) const;
  [[nodiscard]] Answer answer(const Question& question) const { return answer({&question, 1})[0]; }

  /// The kernel in use: the one asked for, or the best that the model allows.
  [[nodiscard]] const std::string& kernel_name() const { return kernel_name_; }
  /// Null unless that is one which the model brings.
  [[nodiscard]] const KernelChoice* own_kernel() const;
  [[nodiscard]] const kernels::General& general() const { return general_; }

 private:
  Setup setup_;
  cover::Grid grid_;
  std::vector<VariableIndex> axis_variables_;
  std::string kernel_name_;
  const kernels::General& general_;
};

/// One part of the partition.
class Region final : public Part {
 public:
  Region(const CoveredTarget& target, std::size_t index);

  [[nodiscard]] std::size_t index() const override { return index_; }
  [[nodiscard]] bool contains(View x) const override;
  [[nodiscard]] Interval range(std::size_t parameter) const override { return ranges_[parameter]; }

  /// How far outside the cover's intervals x lies, summed over the axes. NaN if an axis is.
  [[nodiscard]] double distance(View x) const;
  [[nodiscard]] bool whole() const override { return intervals_.empty(); }
  [[nodiscard]] kernels::Transform transform() const {
    return kernels::Transform(kernels::narrowed(target_.about().parameters, *this),
                              kernels::is_free);
  }
  /// A chain in a part with one point is not stuck.
  [[nodiscard]] bool single_point() const;

 private:
  const CoveredTarget& target_;
  std::size_t index_;
  std::vector<Interval> ranges_;
  std::vector<std::size_t> bounded_;
  std::vector<Interval> intervals_;
};

}  // namespace shingle::engine
