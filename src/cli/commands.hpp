#pragma once

#include "cli/arguments.hpp"
#include "engine/worker/workers.hpp"

namespace shingle::cli {

enum ExitCode : int { met = 0, failed = 1, bad_input = 2, short_of_bound = 3 };

/// On rank 0.
[[nodiscard]] ExitCode carry_out(Arguments arguments, engine::Workers& workers);

/// The whole command, on every rank.
[[nodiscard]] int main(int count, const char* const* words);

}  // namespace shingle::cli
