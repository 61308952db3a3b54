#include <shingle/run.hpp>

#include "driver/ranks.hpp"
#include "driver/session.hpp"
#include "driver/signals.hpp"
#include "io/files.hpp"
#include "mpi/connect.hpp"

namespace shingle {

Result detail::run(const Loader& load, const Inputs& inputs, const Options& options,
                   std::optional<int> communicator) {
  std::optional<driver::StopSignals> signals;
  if (!options.out.empty()) signals.emplace();
  const auto make_model = [&](const std::string& /*name*/, const Inputs& given) {
    return load(given);
  };
  const auto lead = [&](engine::Workers& workers) {
    driver::Request request{{store::library_model, inputs, options}};
    for (DataFile& file : request.job.inputs.files) {
      if (file.bytes.empty()) file = io::read_data_file(file.path);
    }
    return driver::Session(workers, std::move(request)).run();
  };
  return driver::shared_result(*mpi::connect(communicator), make_model, options.functions, lead);
}

}  // namespace shingle
