#pragma once

#include <functional>
#include <vector>

#include "frontends/command/commands.hpp"
#include "session/session.hpp"

namespace shingle::cli {

/// Takes in the files whenever they change, until a signal or the time limit. With no files named,
/// it watches those of the run. Returns what `announce` last did.
[[nodiscard]] ExitCode follow(session::Session& session, const std::vector<DataFile>& named,
                              const std::function<ExitCode(const Result&)>& announce);

}  // namespace shingle::cli
