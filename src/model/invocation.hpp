// One call of one of a model's members, and what became of it.
#pragma once

#include <shingle/detail/target.hpp>

#include "model/answers.hpp"

namespace shingle {

struct Invocation {
  /// The last two take many points, end to end.
  enum class Member {
    prior,
    density,
    gradient,
    estimate,
    solve,
    approximate,
    given,
    derive,
    locate,
    change,
    priors,
    densities
  };

  Member member;
  View x;
  /// For the gradient, the quantities, the new state, or a value for each point. An estimate finds
  /// the state here, and sets its latent coordinates. `given` finds the outputs here.
  MutableView out = {};
  Rng* rng = nullptr;
  std::size_t particles = 0;
  const Change* change = nullptr;
};

/// In this process. The exceptions that a point can cause go into the answer. Others, such as a
/// lack of memory, pass.
[[nodiscard]] Answer invoke(const detail::Target& model, const Invocation& call);

/// For a number that a model has returned as a log density.
[[nodiscard]] inline Answer answer_from(double value) {
  if (value < infinity) return {value};
  return {.fault = value == infinity ? CallFault::infinite : CallFault::nan};
}

}  // namespace shingle
