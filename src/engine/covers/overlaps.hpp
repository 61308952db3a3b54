// Weighs parts by how often their chains visit the overlaps.
#pragma once

#include <memory>

#include "engine/covers/cover.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Weighing> overlap_weighing();

}  // namespace shingle::engine
