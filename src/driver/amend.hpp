// What a later command may change in a stored run.
#pragma once

#include <string>
#include <vector>

#include "engine/worker/workers.hpp"
#include "report/progress.hpp"
#include "store/records.hpp"

namespace shingle::driver {

/// A model that a script hands over at each command. If it is not the stored run's, it is that
/// run's next target; and each rank has built its own.
struct ScriptedModel {
  /// The stored run's files, in the form that makes this script build their model.
  std::vector<DataFile> stored_files;
  /// Its code looks different. That may mean nothing, so an unfinished run gets the benefit of the
  /// doubt.
  bool edited = false;
  bool differs = false;
};

struct Request {
  /// For a stored run, whatever is empty or has its default stays as stored.
  store::Job job;
  /// Set by `update`: the run must exist, and its step budget counts from now.
  bool update = false;
  /// Lifts the stored run's cut-off date.
  bool no_until = false;
  std::optional<double> beta1 = {};
  /// Flags that were given, and so count even if they name the default.
  std::optional<double> gamma1 = {};
  std::optional<double> gamma2 = {};
  std::optional<std::int64_t> n_min = {};
  std::optional<ScriptedModel> script = {};
  report::Screen screen = {};
  /// Gets each line of the history.
  std::function<void(const std::string&)> on_history = {};
};

/// With what the request sets. A low ceiling on the samples lowers their floor too.
[[nodiscard]] Control amended_control(Control control, const Request& request);

/// Refuses a change to anything that the stored samples depend on.
[[nodiscard]] Options amended_options(const store::Job& stored, const Request& request);

struct Amended {
  Inputs inputs;
  /// Whether the model finds other data in them than in the stored inputs.
  bool new_data = false;
  /// For the user, if something was decided for them.
  std::vector<std::string> remarks = {};
};

/// The workers hold the model on the stored inputs.
[[nodiscard]] Amended amended_inputs(const store::Job& stored, const Request& request,
                                     engine::Workers& workers);

}  // namespace shingle::driver
