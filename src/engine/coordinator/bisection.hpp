// Finds where a model changes its behaviour, on the line between two points.
#pragma once

#include <functional>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// Its calls count in `spent`, and may be interrupted.
[[nodiscard]] std::vector<Answer> try_at(Run& run, order::Try order, Counts& spent);

[[nodiscard]] std::vector<Question> questions_about(std::span<const kernels::Evaluation> calls,
                                                    double derive_above = infinity);

struct Bisection {
  /// Whether a point is on the outer side of the edge with this place in the list.
  std::function<bool(std::size_t edge, const kernels::Evaluation&)> is_outside;
  int halvings = 0;
  bool derives = false;
};

/// Narrows the edges side by side. Returns for each whether it borders mass: one is left as it is
/// once its inner density has faded to nothing beside that of the sample where it began.
std::vector<bool> narrow(Run& run, std::span<Edge> edges, const Bisection& how, Counts& spent);

}  // namespace shingle::engine
