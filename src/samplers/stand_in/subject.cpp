#include "samplers/stand_in/subject.hpp"

#include <fmt/format.h>

#include "samplers/population/free_space.hpp"

namespace shingle::engine {
namespace {

// In nats.
constexpr double most_rounding = 1e-3;

std::vector<fit::Index> used_coordinates(const Target& target) {
  const detail::Description& about = target.about();
  std::vector<fit::Index> used;
  for (fit::Index i = 0; const std::size_t place : target.transform().places()) {
    if (about.uses.empty() ? about.has_approximation : std::ranges::count(about.uses, place) > 0)
      used.push_back(i);
    ++i;
  }
  return used;
}

/// `outputs` have a row for each point, or no columns.
std::vector<Answer> free_answers(Run& run, Want want, const fit::Matrix& points,
                                 const fit::Matrix& outputs) {
  const FreeSpace space(run.target(), false);
  std::vector<Question> questions;
  std::vector<double> jacobians;
  for (fit::Index i = 0; i < points.rows(); ++i) {
    auto [x, log_jacobian] = space.place(fit::as_vector(points.row(i).transpose()));
    questions.push_back({std::move(x), infinity, want, fit::as_vector(outputs.row(i).transpose())});
    jacobians.push_back(log_jacobian);
  }
  std::vector<Answer> answers = run.evaluate(questions, "emulating");
  for (std::size_t i = 0; Answer & answer : answers) answer.log_density += jacobians[i++];
  return answers;
}

}  // namespace

bool has_cheap_part(const Target& target) {
  return !target.about().cheap_density && !used_coordinates(target).empty();
}

fit::CheapPart cheap_part_of(Run& run, const StandInState& state) {
  const bool simulates = !run.target().about().uses.empty();
  if (!has_cheap_part(run.target()) || (state.unaided && !simulates)) return {};
  fit::CheapPart cheap{used_coordinates(run.target()), fit::flags_of(state.positive)};
  cheap.log_densities = [&run](const fit::Matrix& points, const fit::Matrix& outputs) {
    fit::Column found(points.rows());
    std::ranges::transform(free_answers(run, Want::given, points, outputs), found.begin(),
                           &Answer::log_density);
    return found;
  };
  if (!run.target().about().has_approximation || state.unaided) return cheap;
  cheap.logged.setConstant(false);
  cheap.approximation = [&run, simulates,
                         count = state.positive.size()](const fit::Matrix& points) {
    fit::Matrix outputs =
        outputs_in(free_answers(run, Want::approximation, points, fit::Matrix(points.rows(), 0)),
                   count, "the approximation");
    for (double& value : outputs.reshaped()) {
      if (!simulates && may_be_refusal(value)) value = unknown;
    }
    return outputs;
  };
  return cheap;
}

std::unique_ptr<fit::Emulation> emulation_of(Run& run, StandInState& state) {
  std::vector<char> random;
  for (const Quantity& quantity : run.target().about().quantities) {
    if (run.target().derives()) random.push_back(quantity.random ? 1 : 0);
  }
  if (state.events) return emulation_of(*state.events, run, std::move(random));
  return emulation_of(state.posterior, {FreeSpace(run.target(), false).ranges(), std::move(random),
                                        cheap_part_of(run, state)});
}

bool repeats_itself(Run& run, StandInState& state) {
  if (!run.target().about().has_approximation) return true;
  std::vector<const fit::Trial*> fresh;
  for (const fit::Trial& trial : state.fresh()) fresh.push_back(&trial);
  const auto alike = [](double now, const fit::Trial* trial) {
    return now == trial->expected || std::abs(now - trial->expected) < most_rounding;
  };
  return std::ranges::equal(emulation_of(run, state)->at(fit::rows_of(fresh)).log_densities, fresh,
                            alike);
}

fit::Matrix outputs_in(std::span<const Answer> answers, std::size_t count, const char* source) {
  fit::Matrix outputs =
      fit::Matrix::Constant(std::ssize(answers), static_cast<fit::Index>(count), unknown);
  for (fit::Index i = 0; const Answer& answer : answers) {
    if (answer.fault == CallFault::refused_input) rethrow_fatal(answer);
    if (!answer.outputs.empty() && answer.outputs.size() != count) {
      throw InputError(
          fmt::format("{} must give as many outputs as the simulator's first call did", source));
    }
    std::ranges::copy(answer.outputs, outputs.row(i++).begin());
  }
  return outputs;
}

}  // namespace shingle::engine
