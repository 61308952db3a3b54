#include "samplers/population/free_calls.hpp"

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

Task asking(const fit::Task& task, const FreeSpace& space) {
  return [&, jacobians = std::vector<double>()](std::span<const Answer> answers) mutable {
    std::vector<double> log_densities = std::exchange(jacobians, {});
    for (std::size_t i = 0; i < answers.size(); ++i) log_densities[i] += answers[i].log_density;
    return questions_at(task(log_densities), space, jacobians);
  };
}

Task asking_for_gradients(const fit::Task& task, const FreeSpace& space) {
  return [&, points = std::vector<double>()](std::span<const Answer> answers) mutable {
    std::vector<double> found;
    for (View rest = points; const Answer& answer : answers) {
      std::ranges::copy(space.pulled_back(rest.first(space.dimension()), answer),
                        std::back_inserter(found));
      rest = rest.subspan(space.dimension());
    }
    points = task(found);
    std::vector<double> unused;
    std::vector<Question> questions = questions_at(points, space, unused);
    for (Question& question : questions) question.want = Want::gradient;
    return questions;
  };
}

/// With the questions of all the tasks in one batch.
void run_in_step(std::span<const Task> tasks, const FreeCalls::StandIn& answer) {
  std::vector<std::vector<Question>> asked;
  for (const Task& task : tasks) asked.push_back(task({}));
  for (;;) {
    std::vector<Question> all;
    for (const auto& some : asked) all.insert(all.end(), some.begin(), some.end());
    if (all.empty()) return;
    const std::vector<Answer> answers = answer(std::move(all));
    std::span<const Answer> rest = answers;
    for (std::size_t e = 0; e < tasks.size(); ++e) {
      const std::size_t count = asked[e].size();
      if (count > 0) asked[e] = tasks[e](rest.first(count));
      rest = rest.subspan(count);
    }
  }
}

}  // namespace

FreeCalls::FreeCalls(Run& run, const char* activity, bool circles)
    : run_(run), activity_(activity), space_(run.target(), circles), stage_(run.open_cache()) {}

FreeCalls::FreeCalls(Run& run, StandIn stand_in) : FreeCalls(run, "emulating") {
  stand_in_ = std::move(stand_in);
}

void FreeCalls::run(std::span<const Task> tasks) {
  stand_in_ ? run_in_step(tasks, stand_in_) : run_.call_model(stage_, tasks, activity_);
}

fit::Runner FreeCalls::runner() {
  const auto by = [this](auto ask) {
    return [this, ask](std::span<const fit::Task> tasks) {
      std::vector<Task> all;
      for (const fit::Task& task : tasks) all.push_back(ask(task, space_));
      run(all);
    };
  };
  if (!run_.target().about().has_gradient) return {by(asking)};
  return {by(asking), by(asking_for_gradients)};
}

void FreeCalls::foretell(View points) {
  std::vector<double> unused;
  stage_.foretell(questions_at(points, space_, unused));
}

std::vector<double> FreeCalls::log_densities(const std::vector<double>& points) {
  return fit::log_densities_at(points, runner());
}

}  // namespace shingle::engine
