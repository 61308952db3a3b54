// Finds where a model changes its behaviour, on the line between two points.
#pragma once

#include <functional>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// For checks of the model.
[[nodiscard]] std::vector<Evaluation> evaluated(Run& run, std::vector<Question> questions,
                                                bool staged = false);

[[nodiscard]] std::vector<Question> questions_about(std::span<const Evaluation> calls,
                                                    double derive_above = infinity);

struct Bisection {
  /// Whether a point is on the outer side of the edge with this place in the list.
  std::function<bool(std::size_t edge, const Evaluation&)> is_outside;
  int halvings = 0;
  bool derives = false;
};

/// Narrows the edges side by side. Returns for each whether it borders mass: one is left as it is
/// once its inner density has faded to nothing beside that of the sample where it began.
std::vector<bool> narrow(Run& run, std::span<Edge> edges, const Bisection& how);

}  // namespace shingle::engine
