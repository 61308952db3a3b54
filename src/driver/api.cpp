#include <shingle/run.hpp>

#include <iostream>

#include "driver/ranks.hpp"
#include "driver/session.hpp"
#include "driver/signals.hpp"
#include "engine/worker/attempt.hpp"
#include "io/files.hpp"
#include "report/summary.hpp"
#include "report/text.hpp"

namespace shingle {

Result detail::run(const Loader& load, const Inputs& inputs, const Options& options,
                   std::optional<int> communicator) {
  std::optional<driver::StopSignals> signals;
  if (!options.out.empty()) signals.emplace();
  const auto make_model = [&](const std::string& /*name*/, const Inputs& given) {
    return load(given);
  };
  std::optional<Result> result;
  const auto finish = driver::with_workers(
      make_model, options.functions, communicator, [&](engine::Workers& workers) {
        driver::Request request{{store::library_model, inputs, options}};
        for (DataFile& file : request.job.inputs.files) {
          if (file.bytes.empty()) file = io::read_data_file(file.path);
        }
        const Result& own =
            result.emplace(driver::Session(workers, make_model, std::move(request)).run());
        return engine::order::Finish{workers.ranks() > 1 ? report::summary_json(own) : "", "",
                                     false};
      });
  engine::rethrow(finish);
  if (result) return std::move(*result);
  Result sent = report::read_summary(finish.summary, "the result from rank 0");
  sent.coordinator = false;
  return sent;
}

void print(const Result& result) {
  if (result.coordinator) std::cout << report::result_text(result) << std::flush;
}

std::string to_json(const Result& result) { return report::summary_json(result); }

}  // namespace shingle
