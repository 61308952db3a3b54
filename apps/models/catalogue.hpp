// The built-in models by name.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <shingle/detail/target.hpp>
#include <shingle/options.hpp>

#include "models/hidden_path.hpp"

namespace shingle::models {

/// Simulated inputs, and the options that they get unless the user says otherwise.
struct Example {
  Inputs inputs;
  std::optional<Replay> replay = {};
  std::optional<double> accuracy = {};
};

struct Entry {
  std::string name;
  std::string purpose;
  std::string input;
  std::string estimates;
  std::string kernels;
  detail::Loader load;
  std::function<Example()> example;
  /// From a run's inputs and its draws. Empty if the model has no such output.
  std::function<HiddenPath(const Inputs&, const Result&)> path = {};
};

[[nodiscard]] const std::vector<Entry>& catalogue();

/// An unknown name is an InputError.
[[nodiscard]] const Entry& find(const std::string& name);

}  // namespace shingle::models
