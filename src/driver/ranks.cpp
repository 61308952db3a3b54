#include "driver/ranks.hpp"

#include "engine/worker/attempt.hpp"
#include "mpi/connect.hpp"

namespace shingle::driver {

engine::order::Finish with_workers(
    const engine::ModelMaker& make_model, const std::vector<Function>& functions,
    std::optional<int> communicator,
    const std::function<engine::order::Finish(engine::Workers&)>& lead) {
  const auto transport = mpi::connect(communicator);
  engine::Worker worker(make_model, functions, transport->rank(), transport->ranks());
  if (transport->rank() != 0) return engine::serve(*transport, worker);

  engine::Workers workers(*transport, worker);
  engine::order::Finish finish;
  engine::attempt(finish, [&] { finish = lead(workers); });
  workers.command(finish);
  return finish;
}

}  // namespace shingle::driver
