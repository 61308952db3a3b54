#include "engine/coordinator/bisection.hpp"

#include <numeric>

namespace shingle::engine {
namespace {

// In nats. A short step from a sample loses a little in each dimension too.
constexpr double fall_to_nothing = 6;
constexpr double fall_in_each_dimension = 0.25;

std::vector<double> midpoint_of(const Edge& edge, std::span<const Parameter> parameters) {
  std::vector<double> x = edge.inside.point;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double half = std::midpoint(x[i], edge.outside.point[i]) - x[i];
    x[i] += parameters[i].integer ? std::trunc(half) : half;
  }
  return x;
}

}  // namespace

std::vector<Evaluation> evaluated(Run& run, std::vector<Question> questions, bool staged) {
  const std::vector<Answer> answers = run.evaluate(questions, "checking the model", staged);
  std::vector<Evaluation> found;
  for (std::size_t i = 0; i < answers.size(); ++i)
    found.push_back(answers[i].to(std::move(questions[i])));
  return found;
}

std::vector<Question> questions_about(std::span<const Evaluation> calls, double derive_above) {
  std::vector<Question> questions;
  for (const Evaluation& call : calls) questions.push_back({call.point, derive_above});
  return questions;
}

std::vector<bool> narrow(Run& run, std::span<Edge> edges, const Bisection& how) {
  const double fall = fall_to_nothing + fall_in_each_dimension * real(run.target().dimension());
  std::vector<double> floors;
  for (const Edge& edge : edges) floors.push_back(edge.inside.log_density - fall);
  std::vector<bool> bordering(edges.size(), true);
  for (int round = 0; round < how.halvings; ++round) {
    std::vector<std::size_t> open;
    std::vector<Question> questions;
    for (std::size_t e = 0; e < edges.size(); ++e) {
      std::vector<double> x = midpoint_of(edges[e], run.target().about().parameters);
      if (!bordering[e] || x == edges[e].inside.point) continue;
      open.push_back(e);
      questions.push_back({std::move(x), how.derives ? -infinity : infinity});
    }
    if (open.empty()) break;
    std::vector<Evaluation> middles = evaluated(run, std::move(questions));
    for (std::size_t i = 0; const std::size_t e : open) {
      Evaluation& found = middles[i++];
      (how.is_outside(e, found) ? edges[e].outside : edges[e].inside) = std::move(found);
      bordering[e] = !(edges[e].inside.log_density < floors[e]);
    }
  }
  return bordering;
}

}  // namespace shingle::engine
