#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include <shingle/model.hpp>

#include <shingle/kernel.hpp>

namespace shingle::kernels {

/// Less any bounds so far off that measuring from them would lose the digits of ordinary values.
/// Those stay as plain walls.
[[nodiscard]] Interval near_bounds(Interval range);

/// One coordinate of the map from the real line onto a range: the identity, a shifted exponential
/// or a scaled logistic.
[[nodiscard]] double constrain(Interval range, double free);
/// The inverse. A value on a bound is taken for one just inside.
[[nodiscard]] double unconstrain(Interval range, double value);

[[nodiscard]] inline bool is_fixed(const Parameter& parameter) {
  return parameter.range.lower == parameter.range.upper;
}

[[nodiscard]] inline bool is_free(const Parameter& parameter) { return !is_fixed(parameter); }
[[nodiscard]] inline bool is_free_integer(const Parameter& parameter) {
  return parameter.integer && is_free(parameter);
}

/// With the part's ranges. A circle that the part cuts is a circle no more.
[[nodiscard]] std::vector<Parameter> narrowed(std::vector<Parameter> parameters, const Part& part);

/// Maps unconstrained coordinates onto some of the parameters. A fixed real has no coordinate, a
/// periodic one is wrapped, and an integer is its own.
class Transform {
 public:
  using Choice = bool (*)(const Parameter&);
  explicit Transform(std::span<const Parameter> parameters, Choice moves = nullptr);

  [[nodiscard]] std::size_t size() const { return places_.size(); }
  /// Each coordinate's parameter.
  [[nodiscard]] const std::vector<std::size_t>& places() const { return places_; }
  /// For each coordinate, 0 unless it is periodic. Empty if none is.
  [[nodiscard]] const std::vector<double>& periods() const { return periods_; }

  [[nodiscard]] bool has_walls() const { return !walled_.empty(); }

  /// Sets the chosen and the fixed parameters. Returns the log Jacobian, or -infinity where
  /// rounding puts x on a bound, or it is past a wall.
  double to_box(View free, MutableView x) const;
  void from_box(View x, MutableView free) const;
  /// Turns a gradient in x into that of density plus log Jacobian in the free coordinates.
  void pull_back(View x, View gradient, MutableView free_gradient) const;

 private:
  struct Ranged {
    std::size_t coordinate;
    std::size_t place;
    Interval range;
  };

  std::vector<std::size_t> places_;
  std::vector<double> periods_;
  std::vector<Ranged> bounded_;
  std::vector<Ranged> circles_;
  std::vector<Ranged> fixed_;
  std::vector<Ranged> walled_;
};

}  // namespace shingle::kernels
