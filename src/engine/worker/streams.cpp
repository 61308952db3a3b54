#include "engine/worker/streams.hpp"

#include <Random123/philox.h>

namespace shingle::engine {

Rng stream(const Setup& setup, Purpose purpose, std::size_t chain, std::int64_t item) {
  const auto word = [](auto value) { return static_cast<std::uint64_t>(value); };
  // What is derived at a point must not seem to change with the data.
  const bool lasting = purpose == Purpose::chain || purpose == Purpose::point;
  const r123::Philox4x64::ctr_type job = {
      {chain, word(setup.epoch), word(item), lasting ? 0 : word(setup.generation)}};
  return Rng(setup.seed, r123::Philox4x64()(job, {{word(purpose), 0}})[0]);
}

}  // namespace shingle::engine
