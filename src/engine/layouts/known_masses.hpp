// Weighs parts by the masses that the user gave.
#pragma once

#include <memory>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Normaliser> known_normaliser(const Cover& cover);

}  // namespace shingle::engine
