#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include <shingle/detail/target.hpp>
#include <shingle/options.hpp>

#include "math/bijectors/transform.hpp"
#include "model/estimands.hpp"
#include "model/unconstrained.hpp"

namespace shingle {

/// A digest of the parameters' ranges and kinds.
[[nodiscard]] std::string domains_of(const detail::Description& about);
/// A digest of those, of every name, and of which members the model has.
[[nodiscard]] std::string outline_of(const detail::Description& about);

/// The model on the data revealed so far, and what is estimated of it.
class Target {
 public:
  /// Covers can cut along the `hidden` functions, but they are not reported.
  Target(std::shared_ptr<const detail::Source> source, std::size_t revealed,
         std::int64_t generation, const Terms& terms, const Questions& asked,
         const std::vector<Function>& shown, const std::vector<Function>& hidden);
  // Functions and kernels refer to it.
  Target(const Target&) = delete;
  Target& operator=(const Target&) = delete;

  [[nodiscard]] const Evaluator& model() const { return model_; }
  [[nodiscard]] const detail::Description& about() const { return model_.about(); }
  [[nodiscard]] const Estimands& estimands() const { return estimands_; }
  [[nodiscard]] std::size_t dimension() const { return about().parameters.size(); }
  /// Whether it has an exact density, and no integer parameter.
  [[nodiscard]] bool continuous() const;
  /// False if every derived quantity is left out.
  [[nodiscard]] bool derives() const { return derives_; }
  [[nodiscard]] bool has_derived_event() const;
  /// Whether there are any, and few enough to travel with answers and be kept with samples.
  [[nodiscard]] bool keeps_quantities() const {
    constexpr std::size_t most_kept = 1000;
    return derives_ && quantities_.size() <= most_kept;
  }
  /// From unconstrained coordinates onto the parameters' ranges.
  [[nodiscard]] const kernels::Transform& transform() const { return transform_; }
  [[nodiscard]] UnconstrainedDensity unconstrained() const { return {model_, transform_}; }

  /// Its place among the model's derived quantities, if it is one.
  [[nodiscard]] std::optional<std::size_t> quantity_of(VariableIndex variable) const;
  /// One variable that is not random.
  [[nodiscard]] double value(VariableIndex variable, View x) const;
  /// Fills one sample's row.
  void evaluate(View x, Rng& rng, MutableView row) const;
  /// The same, from what the model has derived there before.
  void evaluate(View x, View quantities, MutableView row) const;
  /// An event's margins, from what the model has derived there. With the sample's row, no reported
  /// function is called again.
  [[nodiscard]] std::vector<double> margins(const Event& event, View x, View quantities,
                                            View row = {}) const;
  /// Fills in the traced variables.
  void trace(View x, Rng& rng, MutableView row) const;
  /// Draws every outcome for each of several states.
  [[nodiscard]] std::vector<std::uint16_t> simulate(View states, Rng& rng) const;

 private:
  /// After derive().
  [[nodiscard]] double known(VariableIndex variable, View x) const;
  void fill(View x, MutableView row) const;
  void add_margins(const Event& event, View x, View row, std::vector<double>& margins) const;

  std::shared_ptr<const detail::Source> source_;
  Evaluator model_;
  kernels::Transform transform_;
  std::vector<Function> functions_;
  Estimands estimands_;
  bool derives_;
  // Scratch space, so that a membership test does not allocate.
  mutable std::vector<double> quantities_;
  mutable std::vector<double> margins_;
};

}  // namespace shingle
