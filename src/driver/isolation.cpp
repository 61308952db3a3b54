#include "driver/isolation.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "driver/calls.hpp"
#include "driver/child.hpp"
#include "driver/overflow.hpp"
#include "driver/wrapper.hpp"
#include "engine/worker/patience.hpp"
#include "io/terminal.hpp"
#include "kernels/density.hpp"
#include "stats/numeric.hpp"

namespace shingle::driver {
namespace {

/// One call, in the shared memory. The state and then the gradient or the quantities follow it.
struct Slip {
  enum class Member { density, gradient, estimate, derive, locate };
  enum class Thrown { nothing, rejection, input_error, other };

  Member member = Member::density;
  std::size_t particles = 0;
  Rng rng{0};
  double value = 0;
  Thrown thrown = Thrown::nothing;
  std::array<char, 2048> message{};
};

class IsolatedTarget final : public Wrapper {
 public:
  IsolatedTarget(std::unique_ptr<Target> own, double call_seconds)
      : Wrapper(std::move(own)),
        call_seconds_(call_seconds),
        dimension_(about().parameters.size()),
        child_(
            sizeof(Slip) + sizeof(double) * (2 * dimension_ + about().quantities.size()),
            [this] {
              const auto* const forking = dynamic_cast<const Forking*>(&model());
              return forking != nullptr ? forking->fork_process() : fork();
            },
            [this] { answer(); }),
        slip_(*new(child_.shared()) Slip),
        x_(reinterpret_cast<double*>(&slip_ + 1), dimension_),
        gradient_(x_.data() + dimension_, dimension_),
        quantities_(x_.data() + 2 * dimension_, about().quantities.size()) {}

  [[nodiscard]] double log_density(View x) const override { return ask(Slip::Member::density, x); }

  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const override {
    const double value = ask(Slip::Member::gradient, x);
    std::ranges::copy(gradient_, gradient.begin());
    return value;
  }

  [[nodiscard]] double estimate(MutableView x, std::size_t particles, Rng& rng) const override {
    slip_.particles = particles;
    slip_.rng = rng;
    // Its draws are not known after a failure, and the next call must not take the same ones.
    rng.seek({rng.position().words + draws_of_failure, rng.position().normals + draws_of_failure});
    const double value = ask(Slip::Member::estimate, x);
    rng = slip_.rng;
    std::ranges::copy(x_, x.begin());
    return value;
  }

  void derive(View x, MutableView quantities, Rng& rng) const override {
    ask_quantities(Slip::Member::derive, x, quantities, rng);
  }
  void locate(View x, MutableView quantities, Rng& rng) const override {
    ask_quantities(Slip::Member::locate, x, quantities, rng);
  }

  /// The model's own ratio would be called in this process.
  [[nodiscard]] Change since(const Target& earlier) const override {
    Change change = Wrapper::since(earlier);
    return change.kind == Change::Kind::reweight && !about().estimated ? Change() : change;
  }

 private:
  static constexpr std::uint64_t draws_of_failure = 1U << 30U;

  double ask(Slip::Member member, View x) const {
    slip_.member = member;
    std::ranges::copy(x, x_.begin());
    if (const auto end = child_.work(call_seconds_))
      throw kernels::Failure(fmt::format("it {}{}", *end, Call::present_place()));
    const char* const message = slip_.message.data();
    switch (slip_.thrown) {
      case Slip::Thrown::nothing:
        break;
      case Slip::Thrown::rejection:
        throw Rejection(message);
      case Slip::Thrown::input_error:
        throw InputError(message);
      case Slip::Thrown::other:
        throw kernels::Failure(fmt::format("it threw{}: {}", Call::present_place(), message));
    }
    return slip_.value;
  }

  void ask_quantities(Slip::Member member, View x, MutableView quantities, Rng& rng) const try {
    slip_.rng = rng;
    ask(member, x);
    rng = slip_.rng;
    std::ranges::copy(quantities_, quantities.begin());
  } catch (const kernels::Failure& failure) {
    // The point has a density, so it keeps its mass.
    std::ranges::fill(quantities, unknown);
    if (!std::exchange(told_of_failure_, true))
      io::tell(fmt::format("the model derived no quantities: {}", failure.what()));
  }

  /// In the child.
  void answer() const {
    const engine::Abandonable never(nullptr);
    const auto note = [&](Slip::Thrown thrown, std::string_view message) {
      slip_.thrown = thrown;
      slip_.message[message.copy(slip_.message.data(), slip_.message.size() - 1)] = 0;
    };
    try {
      slip_.value = unless_overflowed([&] { return call_model(); });
      slip_.thrown = Slip::Thrown::nothing;
    } catch (const Rejection& error) {
      note(Slip::Thrown::rejection, error.what());
    } catch (const InputError& error) {
      note(Slip::Thrown::input_error, error.what());
    } catch (const std::exception& error) {
      note(Slip::Thrown::other, error.what());
    } catch (...) {
      note(Slip::Thrown::other, "something that is not a std::exception");
    }
  }

  [[nodiscard]] double call_model() const {
    switch (slip_.member) {
      case Slip::Member::density:
        return model().log_density(x_);
      case Slip::Member::gradient:
        return model().log_density_and_gradient(x_, gradient_);
      case Slip::Member::estimate:
        return model().estimate(x_, slip_.particles, slip_.rng);
      case Slip::Member::derive:
        model().derive(x_, quantities_, slip_.rng);
        break;
      case Slip::Member::locate:
        model().locate(x_, quantities_, slip_.rng);
        break;
    }
    return 0;
  }

  double call_seconds_;
  std::size_t dimension_;
  mutable Child child_;
  Slip& slip_;
  MutableView x_;
  MutableView gradient_;
  MutableView quantities_;
  mutable bool told_of_failure_ = false;
};

}  // namespace

std::unique_ptr<detail::Target> isolated(std::unique_ptr<detail::Target> model,
                                         double call_seconds) {
  return std::make_unique<IsolatedTarget>(std::move(model), call_seconds);
}

}  // namespace shingle::driver
