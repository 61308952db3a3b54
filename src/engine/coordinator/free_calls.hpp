// Lends the model to the methods that work in free coordinates.
#pragma once

#include "engine/coordinator/free_space.hpp"
#include "engine/coordinator/run.hpp"
#include "fit/errand.hpp"

namespace shingle::engine {

/// The calls of one stage. Whatever goes wrong at a point only makes its density zero, since these
/// methods go where no chain would. If the point has mass, sampling will come to it and report it.
class FreeCalls {
 public:
  /// `calls_after` is a guess at those that the target will need once the errands are done.
  FreeCalls(Run& run, const char* activity, double calls_after);

  [[nodiscard]] const FreeSpace& space() const { return space_; }

  void run(std::span<const Errand> errands, double calls_ahead);
  /// It refers to this object.
  [[nodiscard]] fit::Runner runner();
  /// As in a fit::Journey.
  void foretell(View points);
  [[nodiscard]] std::vector<double> log_densities(const std::vector<double>& points);

 private:
  Run& run_;
  const char* activity_;
  double calls_after_;
  FreeSpace space_;
  Errands stage_;
};

}  // namespace shingle::engine
