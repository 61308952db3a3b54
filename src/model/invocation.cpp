#include "model/invocation.hpp"

#include <fmt/format.h>

#include "model/overflow.hpp"

namespace shingle {
namespace {

double value_of(const detail::Target& model, const Invocation& call, std::vector<double>& outputs) {
  using enum Invocation::Member;
  const auto& [member, x, out, rng, particles, own_change] = call;
  double value = 0;
  switch (member) {
    case density:
      return unless_overflowed([&] { return model.log_density(call.x); });
    case gradient:
      return unless_overflowed([&] { return model.log_density_and_gradient(call.x, call.out); });
    case estimate:
      return unless_overflowed([&] { return model.estimate(call.out, call.particles, *call.rng); });
    case solve:
      return unless_overflowed([&] { return model.solve(call.x, outputs); });
    case given:
      return model.log_density_given(x, out);
    case approximate:
      outputs = model.approximate(x);
      break;
    case change:
      return own_change->apply(x, out, *rng);
    // A prior's -infinity is a value, however a library came by it.
    case prior:
      model.log_priors(x, {&value, 1});
      break;
    case priors:
      model.log_priors(x, out);
      break;
    case densities:
      model.log_densities(x, out);
      break;
    case derive:
      model.derive(x, out, *rng);
      break;
    case locate:
      model.locate(x, out, *rng);
      break;
  }
  return value;
}

Answer thrown_as(CallFault fault, const std::exception& error) {
  return {.fault = fault,
          .message = *error.what() == 0 ? "the model threw an exception" : error.what()};
}

}  // namespace

Answer invoke(const detail::Target& model, const Invocation& call) try {
  std::vector<double> outputs;
  Answer answer = answer_from(value_of(model, call, outputs));
  if (outputs.size() > most_outputs) {
    throw InputError(
        fmt::format("the simulator gives {} outputs, and at most {} can be emulated. Return only "
                    "those that the "
                    "likelihood needs",
                    outputs.size(), most_outputs));
  }
  answer.outputs = std::move(outputs);
  return answer;
} catch (const Rejection& error) {
  return thrown_as(CallFault::rejected, error);
} catch (const InputError& error) {
  return thrown_as(CallFault::refused_input, error);
} catch (const std::runtime_error& error) {
  return thrown_as(CallFault::thrown, error);
} catch (const std::logic_error& error) {
  return thrown_as(CallFault::thrown, error);
}

}  // namespace shingle
