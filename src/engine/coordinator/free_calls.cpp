#include "engine/coordinator/free_calls.hpp"

#include <array>
#include <utility>

namespace shingle::engine {
namespace {

std::vector<Question> questions_at(View points, const FreeSpace& space,
                                   std::vector<double>& jacobians) {
  std::vector<Question> questions;
  for (; !points.empty(); points = points.subspan(space.dimension())) {
    FreeSpace::Placed placed = space.place(points.first(space.dimension()));
    jacobians.push_back(placed.log_jacobian);
    questions.push_back({std::move(placed.x)});
  }
  return questions;
}

Errand asking(const fit::Errand& errand, const FreeSpace& space) {
  return [&, jacobians = std::vector<double>()](std::span<const Answer> answers) mutable {
    std::vector<double> log_densities = std::exchange(jacobians, {});
    for (std::size_t i = 0; i < answers.size(); ++i) log_densities[i] += answers[i].log_density;
    return questions_at(errand(log_densities), space, jacobians);
  };
}

}  // namespace

FreeCalls::FreeCalls(Run& run, const char* activity, double calls_after)
    : run_(run),
      activity_(activity),
      calls_after_(calls_after),
      space_(run.target()),
      stage_(run.open_journal()) {}

void FreeCalls::run(std::span<const Errand> errands, double calls_ahead) {
  run_.call_model(stage_, errands, activity_, calls_ahead + calls_after_);
}

fit::Runner FreeCalls::runner() {
  return [this](std::span<const fit::Errand> errands, double calls_ahead) {
    std::vector<Errand> all;
    for (const fit::Errand& errand : errands) all.push_back(asking(errand, space_));
    run(all, calls_ahead);
  };
}

void FreeCalls::foretell(View points) {
  std::vector<double> unused;
  stage_.foretell(questions_at(points, space_, unused));
}

std::vector<double> FreeCalls::log_densities(const std::vector<double>& points) {
  std::vector<double> found;
  runner()(std::array{fit::errand_for(points, found)}, 0);
  return found;
}

}  // namespace shingle::engine
