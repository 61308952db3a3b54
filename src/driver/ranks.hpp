// Divides the ranks into the coordinator and its workers.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "engine/crew.hpp"

namespace shingle::driver {

/// Calls `lead` on rank 0 while the other ranks serve it. Returns, on every rank, what `lead`
/// returned or the failure that it threw.
engine::order::Finish with_crew(const engine::ModelMaker& make_model,
                                const std::vector<Function>& functions,
                                std::optional<int> communicator,
                                const std::function<engine::order::Finish(engine::Crew&)>& lead);

}  // namespace shingle::driver
