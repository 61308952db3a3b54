// The life of one rank of the command.
#include <unistd.h>

#include <csignal>
#include <cstring>

#include "base/terminal.hpp"
#include "comm/launch.hpp"
#include "frontends/command/commands.hpp"
#include "frontends/loader/loader.hpp"
#include "model/call_board.hpp"
#include "session/ranks.hpp"
#include "session/signals.hpp"

namespace shingle::cli {
namespace {

void report_crash(int signal) {
  const char* const advice =
      comm::mpi_starting
          ? " while MPI was starting. With srun, set SLURM_PMIX_FENCE=ring\n"
          : ", most likely in the model's code. Runs repeat exactly, so fix the model or have it "
            "refuse such points, or add --isolate\n";
  for (const char* piece :
       {"shingle: a rank crashed with SIG", sigabbrev_np(signal), Call::present_place(), advice}) {
    if (write(STDERR_FILENO, piece, std::strlen(piece)) < 0) break;
  }
  static_cast<void>(std::raise(signal));
}

/// A launcher reports a crash by itself, but a lone process would die without a word.
void name_crashes() {
  static std::array<char, 1U << 16U> own_stack;  // the crash may be an overflow of the usual one
  const stack_t stack{.ss_sp = own_stack.data(), .ss_flags = 0, .ss_size = own_stack.size()};
  sigaltstack(&stack, nullptr);
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) {
    struct sigaction action {};
    action.sa_handler = report_crash;
    action.sa_flags = static_cast<int>(SA_RESETHAND | SA_ONSTACK);
    sigaction(signal, &action, nullptr);
  }
}

ExitCode complain(const std::string& failure, bool of_input) {
  io::tell(failure);
  return of_input ? bad_input : failed;
}

/// Only `run` and `update` need ranks, so the other commands work anywhere in a job script.
bool needs_ranks(int count, const char* const* words) {
  return count > 1 && (std::strcmp(words[1], "run") == 0 || std::strcmp(words[1], "update") == 0);
}

}  // namespace

int main(int count, const char* const* words, const Ranks& ranks) {
  // An MPI that finds itself alone rewrites the environment.
  const bool speaks = comm::speaks_for_all();
  try {
    if (!needs_ranks(count, words)) {
      if (comm::launched() && !speaks) return met;
      engine::Solo solo;
      engine::Worker worker(loader::make_model, {}, 0, 1);
      engine::Workers workers(solo, worker);
      return carry_out(parse(count, words), workers);
    }
    const session::StopSignals signals;
    name_crashes();
    // Only rank 0 ends with the code, since a launcher kills the rest when one rank fails.
    std::optional<ExitCode> code;
    const auto finish = session::with_workers(
        *ranks.connect(), loader::make_model, {},
        [&](engine::Workers& workers) {
          code = failed;
          code = carry_out(parse(count, words), workers);
          return engine::order::Finish{};
        },
        session::Host::command);
    if (code && !finish.failure.empty()) code = complain(finish.failure, finish.bad_input);
    ranks.disconnect();
    return code.value_or(met);
  } catch (const InputError& error) {
    return speaks ? complain(error.what(), true) : bad_input;
  } catch (const std::exception& error) {
    return complain(error.what(), false);
  }
}

}  // namespace shingle::cli
