// What a model implements to bring its own sampler.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <shingle/rng.hpp>
#include <shingle/types.hpp>

namespace shingle {

/// The part of the state space that one chain samples. With no cover it is the whole space.
class Part {
 public:
  virtual ~Part() = default;

  /// The part's place in the cover, from 0.
  [[nodiscard]] virtual std::size_t index() const = 0;
  /// Whether there is no cover.
  [[nodiscard]] virtual bool whole() const = 0;
  [[nodiscard]] virtual bool contains(View x) const = 0;
  /// A parameter's declared bounds, narrowed by the cover where that cuts along the parameter.
  [[nodiscard]] virtual Interval range(std::size_t parameter) const = 0;
};

/// What one step of a kernel did.
struct Step {
  /// Only for an importance sampler: log target minus log proposal, up to a constant.
  std::optional<double> log_weight = {};
  std::int64_t evaluations = 1;
  bool divergent = false;
};

/// One chain's sampler. A step that ends outside the part is undone, which is right for reversible
/// kernels and for independent draws. Any other kernel must stay inside the part by itself.
class Kernel {
 public:
  virtual ~Kernel() = default;

  virtual Step step(MutableView x, Rng& rng) = 0;

  /// Called before the first step, and whenever x was changed from outside.
  virtual void place(View /*x*/) {}

  /// The shortest stretch of warm-up that is of use to tune().
  [[nodiscard]] virtual std::int64_t tuning_steps() const { return 0; }

  /// The next `steps` steps are warm-up and may adapt the kernel. Later ones must not.
  virtual void tune(std::int64_t /*steps*/) {}

  /// Whatever place() cannot rebuild. It goes into checkpoints, and on to the kernel of the next
  /// target if that has the same dimension. Among many chains, a kernel that tunes may also be
  /// given another's; place() and a burn-in then follow.
  [[nodiscard]] virtual std::vector<double> save() const { return {}; }
  virtual void load(View /*saved*/) {}
};

/// A kernel that a model offers under a name. `make` is called once for each chain and target, and
/// may return null to leave that part to the general kernel. The part outlives the kernel. The
/// first choice is the default; one with no `make` names a general kernel.
struct KernelChoice {
  std::string name;
  std::function<std::unique_ptr<Kernel>(const Part&)> make = {};
};

}  // namespace shingle
