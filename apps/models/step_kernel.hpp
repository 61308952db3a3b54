#pragma once

#include <memory>
#include <string>
#include <utility>

#include <shingle/kernel.hpp>

namespace shingle::models {

/// A kernel with no state of its own, from a function of the part, the state and the stream.
template <class Move>
KernelChoice stateless(std::string name, Move move) {
  struct Stateless final : Kernel {
    Stateless(Move given, const Part& in) : function(std::move(given)), part(in) {}
    Step step(MutableView x, Rng& rng) override { return function(part, x, rng); }
    Move function;
    const Part& part;
  };
  return {std::move(name),
          [move](const Part& part) { return std::make_unique<Stateless>(move, part); }};
}

}  // namespace shingle::models
