#include "model/memory.hpp"

namespace shingle {

void Memory::Shelf::add(Evaluation call) {
  constexpr std::size_t most_numbers = 65'536;
  const std::size_t room = std::clamp<std::size_t>(
      most_numbers / (call.point.size() + call.quantities.size()), 16, 1024);
  if (calls.size() >= room) {
    for (std::size_t i = 1; 2 * i < calls.size(); ++i) calls[i] = std::move(calls[2 * i]);
    calls.resize((calls.size() + 1) / 2);
    stride *= 2;
  }
  calls.push_back(std::move(call));
  countdown = stride;
}

std::vector<Evaluation> Memory::recall(std::size_t ranks) const {
  std::vector<Evaluation> some;
  for (const Shelf& shelf : shelves_) {
    // A short list may have all that is known of a reopened run.
    const std::size_t stride = std::clamp<std::size_t>(shelf.calls.size() / 32, 1, ranks);
    for (std::size_t i = 0; i < shelf.calls.size(); i += stride) some.push_back(shelf.calls[i]);
  }
  return some;
}

}  // namespace shingle
