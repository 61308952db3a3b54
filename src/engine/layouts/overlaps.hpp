// Weighs parts by how often their chains visit the overlaps.
#pragma once

#include <memory>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Normaliser> overlap_normaliser();

}  // namespace shingle::engine
