// Divides the ranks into the coordinator and its workers.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "engine/worker/workers.hpp"

namespace shingle::driver {

/// Calls `lead` on rank 0 while the other ranks serve it. Returns, on every rank, what `lead`
/// returned or the failure that it threw.
engine::order::Finish with_workers(
    const engine::ModelMaker& make_model, const std::vector<Function>& functions,
    std::optional<int> communicator,
    const std::function<engine::order::Finish(engine::Workers&)>& lead);

}  // namespace shingle::driver
