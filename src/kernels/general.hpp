// What a kernel that needs nothing of a model but its density tells the engine about itself.
#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include <shingle/kernel.hpp>
#include <shingle/model.hpp>

#include "kernels/density.hpp"
#include "kernels/hint.hpp"

namespace shingle::kernels {

/// What one chain's kernel is made from. All that it refers to outlives the kernel.
struct Materials {
  Density density;
  const detail::Description& about;
  const Part& part;
  /// For an estimated likelihood: the number that the user set, and where to note its noise.
  std::optional<std::int64_t> particles;
  Noise& noise;
  /// This one lasts only while the kernel is made.
  const Hint& hint;
};

struct General {
  /// As in --kernel.
  std::string_view name;
  bool (*suits)(const detail::Description&);
  std::unique_ptr<Kernel> (*make)(const Materials&);
  /// If so, and the model has one, it is checked before the first step.
  bool uses_gradient = false;
};

/// For a kernel that can tell, with no call, the model's log density where its last step ended.
/// It is NaN after place().
class KnowsDensity {
 public:
  virtual ~KnowsDensity() = default;
  [[nodiscard]] virtual double log_density() const = 0;
};

}  // namespace shingle::kernels
