// What a kernel that needs nothing of a model but its density tells the engine about itself.
#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include <shingle/kernel.hpp>
#include <shingle/model.hpp>

#include "kernels/density.hpp"

namespace shingle::kernels {

/// What one chain's kernel is made from. All that it refers to outlives the kernel.
struct Materials {
  Density density;
  const detail::Description& about;
  const Part& part;
  /// For an estimated likelihood: the number that the user set, and where to note its noise.
  std::optional<std::int64_t> particles;
  Noise& noise;
};

struct General {
  /// As in --kernel.
  std::string_view name;
  bool (*suits)(const detail::Description&);
  std::unique_ptr<Kernel> (*make)(const Materials&);
  /// If given, it is called at the first chain's start, and throws if the model is at fault.
  void (*check)(const detail::Target&, const std::vector<Parameter>&, View x) = nullptr;
};

}  // namespace shingle::kernels
