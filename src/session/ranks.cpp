#include "session/ranks.hpp"

#include "engine/worker/attempt.hpp"
#include "io/summary/summary.hpp"

namespace shingle::session {

engine::order::Finish with_workers(
    engine::Transport& transport, const engine::ModelMaker& make_model,
    const std::vector<Function>& functions,
    const std::function<engine::order::Finish(engine::Workers&)>& lead, Host host,
    const std::string& own_data) {
  CallBoard board;
  const ExitGuard guard(board, [&] { transport.abort(); });
  Watchdog watchdog(board, guard, host);
  engine::Worker worker(make_model, functions, transport.rank(), transport.ranks(),
                        std::bind_front(&Watchdog::accept, &watchdog), own_data);
  if (transport.rank() != 0) return engine::serve(transport, worker);

  engine::Workers workers(transport, worker);
  engine::order::Finish finish;
  engine::attempt(finish, [&] {
    workers.command(engine::order::Compare{own_data});
    finish = lead(workers);
  });
  workers.command(finish);
  return finish;
}

Result shared_result(engine::Transport& transport, const engine::ModelMaker& make_model,
                     const std::vector<Function>& functions,
                     const std::function<Result(engine::Workers&)>& lead,
                     const std::string& own_data) {
  std::optional<Result> own;
  const auto finish = with_workers(
      transport, make_model, functions,
      [&](engine::Workers& workers) {
        own = lead(workers);
        return engine::order::Finish{workers.ranks() > 1 ? report::summary_json(*own) : "", "",
                                     false};
      },
      Host::program, own_data);
  engine::rethrow(finish);
  if (own) return std::move(*own);
  Result sent = report::read_summary(finish.summary, "the result from rank 0");
  sent.coordinator = false;
  return sent;
}

}  // namespace shingle::session
