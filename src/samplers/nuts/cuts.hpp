// Reflects trajectories where a cover cuts along a parameter (Neal, 2011).
#pragma once

#include <Eigen/Core>

#include <span>
#include <vector>

#include <shingle/kernel.hpp>
#include <shingle/model.hpp>

#include "math/bijectors/transform.hpp"
#include "samplers/kernels/shape.hpp"

namespace shingle::kernels {

/// What NUTS does with cuts. Measuring from them by logarithms tames a heavy tail, but bends a
/// straight ridge. Reflecting at them keeps the whole space's coordinates.
enum class AtCuts { transform, reflect };

/// What a part leaves of one of the whole space's unconstrained coordinates.
struct Cut {
  Eigen::Index coordinate;
  Interval range;
};

/// As declared, but a circle that the part cuts is a line, and a range cut to a point is fixed.
[[nodiscard]] std::vector<Parameter> uncut(std::vector<Parameter> parameters, const Part& part);

/// `transform` is made from `parameters`. Each end maps to a point just inside the part.
[[nodiscard]] std::vector<Cut> cuts_of(const Part& part, std::span<const Parameter> parameters,
                                       const Transform& transform);

/// Moves `position` for so long with no force; `velocity` is scratch space. False if the cuts are
/// too close together to follow it.
[[nodiscard]] bool drift(std::span<const Cut> cuts, const Shape& shape, double time,
                         Eigen::VectorXd& position, Eigen::VectorXd& momentum,
                         Eigen::VectorXd& velocity);

}  // namespace shingle::kernels
