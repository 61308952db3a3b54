// How the fit calls a model that may be slow, and spread over many ranks.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::fit {

/// A line of work. It is given the log densities at the points that it last asked for, at first
/// none, and returns its next points end to end. It is done when it returns none.
using Task = std::function<std::vector<double>(View log_densities)>;

/// Runs tasks side by side until all are done, so they must not depend on each other.
struct Runner {
  std::function<void(std::span<const Task>)> plain;
  /// The same with the gradient after each log density. Null if the model has none.
  std::function<void(std::span<const Task>)> with_gradients = {};

  void operator()(std::span<const Task> tasks) const { plain(tasks); }
};

/// Asks once. Both arguments must outlive it.
[[nodiscard]] inline Task task_for(const std::vector<double>& points,
                                   std::vector<double>& log_densities) {
  return [&](View answers) {
    log_densities.assign(answers.begin(), answers.end());
    return answers.empty() ? points : std::vector<double>();
  };
}

[[nodiscard]] inline std::vector<double> log_densities_at(const std::vector<double>& points,
                                                          const Runner& run) {
  std::vector<double> log_densities;
  run(std::array{task_for(points, log_densities)});
  return log_densities;
}

}  // namespace shingle::fit
