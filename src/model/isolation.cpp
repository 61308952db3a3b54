#include "model/isolation.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "base/terminal.hpp"
#include "model/call_board.hpp"

namespace shingle {

/// One call, in the shared memory. The point follows it, and then Invocation::out or the outputs.
struct Isolation::Slip {
  Invocation::Member member = {};
  std::size_t out_size = 0;
  std::size_t outputs = 0;
  std::size_t particles = 0;
  Rng rng{0};
  double value = 0;
  CallFault fault = CallFault::none;
  std::array<char, 2048> message{};
};

Isolation::Isolation(const detail::Target& model, const detail::Description& about,
                     double call_seconds)
    : model_(model),
      call_seconds_(call_seconds),
      child_(
          sizeof(Slip) + sizeof(double) *
                             (2 * about.parameters.size() + about.quantities.size() + most_outputs),
          [&model] {
            const auto* const forking = dynamic_cast<const Forking*>(&model);
            return forking != nullptr ? forking->fork_process() : fork();
          },
          [this] { serve(); }),
      slip_(*new(child_.shared()) Slip),
      x_(reinterpret_cast<double*>(&slip_ + 1), about.parameters.size()) {}

Answer Isolation::invoke(const Invocation& call) {
  // A failed call's draws are not known, and the next call must not take the same ones.
  constexpr std::uint64_t draws_of_failure = 1U << 30U;
  const MutableView out(std::to_address(x_.end()), call.out.size());
  slip_.member = call.member;
  slip_.out_size = out.size();
  slip_.particles = call.particles;
  if (call.rng != nullptr) slip_.rng = *call.rng;
  std::ranges::copy(call.x, x_.begin());
  if (call.member == Invocation::Member::estimate || call.member == Invocation::Member::given)
    std::ranges::copy(call.out, out.begin());

  const std::optional<std::string> end = child_.work(call_seconds_);
  if (!end && slip_.fault != CallFault::thrown) {
    if (call.rng != nullptr) *call.rng = slip_.rng;
    std::ranges::copy(out, call.out.begin());
    return {.log_density = slip_.value,
            .fault = slip_.fault,
            .message = slip_.message.data(),
            .outputs = std::vector(out.data(), out.data() + slip_.outputs)};
  }
  if (Rng* const rng = call.rng)
    rng->seek(
        {rng->position().words + draws_of_failure, rng->position().normals + draws_of_failure});
  const std::string cause =
      end ? fmt::format("it {}{}", *end, Call::present_place())
          : fmt::format("it threw{}: {}", Call::present_place(), slip_.message.data());
  if (call.member != Invocation::Member::derive && call.member != Invocation::Member::locate)
    return {.fault = CallFault::failed, .message = cause};
  // The point has a density, so it keeps its mass.
  std::ranges::fill(call.out, unknown);
  if (!std::exchange(told_of_failure_, true)) io::tell("the model derived no quantities: " + cause);
  return {0};
}

void Isolation::serve() const {
  const MutableView out(std::to_address(x_.end()), slip_.out_size);
  Answer answer{.fault = CallFault::thrown, .message = {}};
  try {
    answer = shingle::invoke(model_, {slip_.member, x_, out, &slip_.rng, slip_.particles});
  } catch (const std::exception& error) {
    answer.message = error.what();
  } catch (...) {
    answer.message = "something that is not a std::exception";
  }
  std::ranges::copy(answer.outputs, out.data());
  slip_.outputs = answer.outputs.size();
  slip_.value = answer.log_density;
  slip_.fault = answer.fault;
  slip_.message[answer.message.copy(slip_.message.data(), slip_.message.size() - 1)] = 0;
}

}  // namespace shingle
