#pragma once

#include "engine/worker/workers.hpp"
#include "frontends/command/arguments.hpp"

namespace shingle::cli {

enum ExitCode : int { met = 0, failed = 1, bad_input = 2, short_of_bound = 3 };

/// On rank 0.
[[nodiscard]] ExitCode carry_out(Arguments arguments, engine::Workers& workers);

/// `run` or `update`, on rank 0. `announce` gets each result: under --follow there are many.
ExitCode sample(Arguments& arguments, engine::Workers& workers,
                const std::function<ExitCode(const Result&)>& announce);

/// How this process finds its fellow ranks, and leaves them.
struct Ranks {
  std::function<std::unique_ptr<engine::Transport>()> connect;
  std::function<void()> disconnect;
};

/// The whole command, on every rank.
[[nodiscard]] int main(int count, const char* const* words, const Ranks& ranks);

}  // namespace shingle::cli
