// What the workers know of a sampler. src/samplers/table.cpp lists them all.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include <shingle/kernel.hpp>

#include "model/evaluator.hpp"
#include "search/hint.hpp"

namespace shingle::kernels {

/// What one chain's kernel is made from. All that it refers to outlives the kernel.
struct Materials {
  const Evaluator& model;
  const Part& part;
  /// For an estimated likelihood: the number that the user set, and where to note its noise.
  std::optional<std::int64_t> particles;
  Noise& noise;
  /// This one lasts only while the kernel is made.
  const Hint& hint;
};

/// A sampler that needs nothing of a model but its density.
struct General {
  /// As in --kernel.
  std::string_view name;
  bool (*suits)(const detail::Description&);
  /// Its load() must do without place(), which may cost a call. Null if the chains take no steps
  /// of their own, and only hold the blocks that Sampler::draw() gives them.
  std::unique_ptr<Kernel> (*make)(const Materials&) = nullptr;
  /// If so, and the model has one, it is checked before the first step.
  bool uses_gradient = false;
  /// So many samples come of one step. They depend on each other, and are never thinned.
  std::int64_t group = 1;
  /// Whether the samples keep what the model gave there, and their ratios to a proposal, which
  /// give the evidence.
  bool importance_draws = false;
};

/// For a kernel that can tell, with no call, the model's log density where its last step ended.
/// It is NaN after place().
class KnowsDensity {
 public:
  virtual ~KnowsDensity() = default;
  [[nodiscard]] virtual double log_density() const = 0;
};

/// `wanted`, or if that is empty the best that the model allows. A name that the model does not
/// allow is an InputError.
[[nodiscard]] std::string choose_kernel(const detail::Description& about,
                                        const std::string& wanted);

/// The general sampler of such a name. For a model's own kernel it is the one that takes any part
/// which that leaves alone.
[[nodiscard]] const General& general_for(const detail::Description& about, const std::string& name);

}  // namespace shingle::kernels
