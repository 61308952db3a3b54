// Lends the model to the methods that work in free coordinates.
#pragma once

#include "engine/coordinator/run.hpp"
#include "math/mixtures/cloud.hpp"
#include "samplers/population/free_space.hpp"
#include "search/task.hpp"

namespace shingle::engine {

/// The calls of one stage. Whatever goes wrong at a point only makes its density zero, since these
/// methods go where no chain would. If the point has mass, sampling will come to it and report it.
class FreeCalls {
 public:
  FreeCalls(Run& run, const char* activity, bool circles = false);
  /// With this in the model's place.
  using StandIn = std::function<std::vector<Answer>(std::vector<Question>)>;
  FreeCalls(Run& run, StandIn stand_in);

  [[nodiscard]] const FreeSpace& space() const { return space_; }

  void run(std::span<const Task> tasks);
  /// It refers to this object.
  [[nodiscard]] fit::Runner runner();
  /// As in a fit::Journey.
  void foretell(View points);
  [[nodiscard]] std::vector<double> log_densities(const std::vector<double>& points);

 private:
  Run& run_;
  const char* activity_;
  FreeSpace space_;
  TaskRunner stage_;
  StandIn stand_in_;
};

}  // namespace shingle::engine
