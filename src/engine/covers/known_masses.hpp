// Weighs parts by the masses that the user gave.
#pragma once

#include <memory>

#include "engine/covers/cover.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Weighing> known_weighing(const Cover& cover);

}  // namespace shingle::engine
