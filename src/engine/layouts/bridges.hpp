// Weighs each part against its own reference density: the coordinator's half of bridge sampling.
#pragma once

#include <memory>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Normaliser> bridge_normaliser();

}  // namespace shingle::engine
