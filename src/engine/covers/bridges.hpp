// Weighs each part against its own reference density: the coordinator's half of bridge sampling.
#pragma once

#include <memory>

#include "engine/covers/cover.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Weighing> bridge_weighing();

}  // namespace shingle::engine
