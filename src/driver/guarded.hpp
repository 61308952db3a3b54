#pragma once

#include "engine/worker/worker.hpp"

namespace shingle::driver {

/// Its models mark their calls, and add the point to the message of what they throw. They are
/// isolated if `terms`, which must outlive them, say so when a target is made.
[[nodiscard]] engine::ModelMaker guarded(engine::ModelMaker make_model,
                                         const engine::order::Terms& terms);

}  // namespace shingle::driver
