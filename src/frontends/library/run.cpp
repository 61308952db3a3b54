#include <shingle/run.hpp>

#include "base/files.hpp"
#include "comm/mpi/connect.hpp"
#include "session/ranks.hpp"
#include "session/session.hpp"
#include "session/signals.hpp"

namespace shingle {

namespace {

/// Empty if there are no files. One that rank 0 is to read is known by its name alone, since the
/// ranks' folders may differ.
std::string digest_of(const Inputs& inputs) {
  std::string all;
  for (const DataFile& file : inputs.files) {
    all += file.bytes.empty() ? std::filesystem::path(file.path).filename().string()
                              : io::digest_of(file.bytes);
  }
  return all;
}

}  // namespace

Result detail::run(const Loader& load, const Inputs& inputs, const Options& options,
                   std::optional<int> communicator) {
  std::optional<session::StopSignals> signals;
  if (!options.out.empty()) signals.emplace();
  const auto make_model = [&](const std::string& /*name*/, const Inputs& given) {
    return load(given);
  };
  const auto lead = [&](engine::Workers& workers) {
    session::Request request{{store::library_model, inputs, options}};
    for (DataFile& file : request.job.inputs.files) {
      if (file.bytes.empty()) file = io::read_data_file(file.path);
    }
    return session::Session(workers, std::move(request)).run();
  };
  const auto transport = mpi::connect(communicator);
  return session::shared_result(*transport, make_model, options.functions, lead,
                                transport->ranks() > 1 ? digest_of(inputs) : "");
}

}  // namespace shingle
