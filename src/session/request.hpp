#pragma once

#include <functional>
#include <string>
#include <vector>

#include "io/summary/progress.hpp"
#include "store/records.hpp"

namespace shingle::session {

/// A model that a script hands over at each command. If it is not the stored run's, it is that
/// run's next target; and each rank has built its own.
struct ScriptedModel {
  /// The stored run's files, in the form that makes this script build their model.
  std::vector<DataFile> stored_files;
  /// The data that those files name, and that the request's do.
  std::vector<store::Segment> stored_segments;
  std::vector<store::Segment> segments;
  /// Whether its code or its description is another.
  bool differs = false;
};

struct Request {
  /// For a stored run, whatever is empty or has its default stays as stored.
  store::Job job;
  /// Set by `update`: the run must exist, and its step budget counts from now.
  bool update = false;
  /// Lifts the stored run's cut-off date.
  bool no_until = false;
  /// Whether the stored run's files that are not named are read again from disk.
  bool rereads = true;
  std::optional<double> beta1 = {};
  /// Flags that were given, and so count even if they name the default.
  std::optional<double> gamma1 = {};
  std::optional<double> gamma2 = {};
  std::optional<std::int64_t> n_min = {};
  std::optional<ScriptedModel> script = {};
  /// Of the file that a model's name stands for; empty if there is none.
  std::function<std::string(const std::string& model)> digest_of = {};
  report::Screen screen = {};
  /// Gets each line of the history.
  std::function<void(const std::string&)> on_history = {};
};

}  // namespace shingle::session
