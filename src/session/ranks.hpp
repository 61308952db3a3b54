// Divides the ranks into the coordinator and its workers.
#pragma once

#include <functional>
#include <vector>

#include <shingle/result.hpp>

#include "engine/worker/workers.hpp"
#include "session/watchdog.hpp"

namespace shingle::session {

/// Calls `lead` on rank 0 while the other ranks serve it. Returns, on every rank, what `lead`
/// returned or the failure that it threw. `own_data` is a digest of any data that this rank was
/// given, which must be rank 0's.
engine::order::Finish with_workers(
    engine::Transport& transport, const engine::ModelMaker& make_model,
    const std::vector<Function>& functions,
    const std::function<engine::order::Finish(engine::Workers&)>& lead, Host host = Host::program,
    const std::string& own_data = {});

/// The same for a run. Every rank gets its result, the others without draws, or throws its failure.
[[nodiscard]] Result shared_result(engine::Transport& transport,
                                   const engine::ModelMaker& make_model,
                                   const std::vector<Function>& functions,
                                   const std::function<Result(engine::Workers&)>& lead,
                                   const std::string& own_data = {});

}  // namespace shingle::session
