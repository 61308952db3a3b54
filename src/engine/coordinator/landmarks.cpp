#include "engine/coordinator/landmarks.hpp"

#include <algorithm>
#include <map>

#include "engine/coordinator/bisection.hpp"
#include "engine/coordinator/draws.hpp"
#include "engine/coordinator/model_probes.hpp"
#include "engine/coordinator/spacing.hpp"
#include "engine/worker/optimisations.hpp"
#include "engine/worker/start.hpp"
#include "engine/worker/streams.hpp"
#include "update/match.hpp"

namespace shingle::engine {
namespace {

constexpr std::size_t far_points = 8;
// They are those most apart among so many starts.
constexpr std::size_t starts_drawn = 64;
constexpr std::size_t points_shown = 32;
constexpr std::size_t estimates_shown = 2;
constexpr std::size_t most_walls = 14;
// Of those, the walls that no one coordinate accounts for.
constexpr std::size_t most_oblique_walls = 6;
constexpr std::size_t most_walls_and_jumps = 17;
// An edge that moves less than a thousandth of the way to the next sample changes no estimate.
constexpr int halvings_to_edge = 10;
// In nats. A density so far under a sample's stands for zero.
constexpr double fall_to_zero = 1e6;

bool is_last_target(const Run& run) {
  return run.state().setup.revealed >= run.workers().source().observations();
}

std::vector<Evaluation> some_of(std::span<const Evaluation> refused) {
  std::vector<Evaluation> some;
  for (std::size_t i = 0; i < refused.size(); i += refused.size() / most_walls + 1)
    some.push_back(refused[i]);
  return some;
}

/// One for each wall, as far as can be told. Most walls bound one coordinate, and their refused
/// points lie outside the samples' box in that one alone.
std::vector<Evaluation> one_for_each_wall(std::span<const Evaluation> refused,
                                          std::span<const Evaluation> samples,
                                          const Spacing& spacing) {
  std::vector<Interval> box(samples[0].point.size(), {infinity, -infinity});
  for (const Evaluation& sample : samples) {
    for (std::size_t i = 0; const double value : sample.point) {
      box[i] = {std::min(box[i].lower, value), std::max(box[i].upper, value)};
      ++i;
    }
  }
  std::map<std::size_t, std::vector<Evaluation>> by_side;
  std::vector<Evaluation> oblique;
  std::vector<Evaluation> remote;
  for (const Evaluation& each : refused) {
    std::vector<std::size_t> sides;
    for (std::size_t i = 0; i < box.size(); ++i) {
      if (!box[i].contains(each.point[i]))
        sides.push_back(2 * i + (each.point[i] > box[i].upper ? 1 : 0));
    }
    (sides.empty() ? oblique : sides.size() == 1 ? by_side[sides[0]] : remote).push_back(each);
  }
  std::vector<std::vector<Evaluation>> groups;
  for (auto& [side, group] : by_side) groups.push_back(std::move(group));
  std::ranges::stable_sort(groups, std::greater(), &std::vector<Evaluation>::size);
  if (groups.empty() && oblique.empty()) oblique = std::move(remote);
  std::vector<Evaluation> chosen;
  for (const std::size_t i : spacing.most_apart(oblique, most_oblique_walls))
    chosen.push_back(oblique[i]);
  for (const auto& group : groups) {
    if (chosen.size() < most_walls)
      chosen.push_back(group[spacing.nearest(samples[0].point, group)]);
  }
  return chosen;
}

std::vector<Edge> walls_beside_samples(Run& run) {
  std::vector<Evaluation> refused = run.counts().bad.refused;
  for (const Edge& wall : run.state().landmarks.walls) refused.push_back(wall.outside);
  if (refused.empty()) return {};
  const std::vector<Evaluation> samples = run.workers().pick();
  if (samples.empty()) return {};
  const Spacing spacing(samples);
  refused = one_for_each_wall(refused, samples, spacing);
  std::vector<Evaluation> nearest;
  for (const Evaluation& each : refused)
    nearest.push_back(samples[spacing.nearest(each.point, samples)]);
  // A model's gradient or its own reweighting may have refused a point that its density does not.
  if (std::ranges::any_of(nearest, [](const auto& each) { return std::isnan(each.log_density); })) {
    nearest = evaluated(run, questions_about(nearest));
    refused = evaluated(run, questions_about(refused));
  }

  std::vector<Edge> walls;
  std::vector<double> zeros;
  for (std::size_t i = 0; i < refused.size(); ++i) {
    const double zero = nearest[i].log_density - fall_to_zero;
    if (!std::isfinite(zero) || refused[i].log_density > zero) continue;
    walls.push_back({{nearest[i].point, nearest[i].log_density}, refused[i]});
    zeros.push_back(zero);
  }
  const auto is_refused = [&](std::size_t w, const Evaluation& at) {
    return !(at.log_density > zeros[w]);
  };
  const std::vector<bool> bordering = narrow(run, walls, {is_refused, halvings_to_edge});
  // A density that only falls smoothly to a huge negative number has no wall.
  std::vector<Edge> kept;
  for (std::size_t w = 0; w < walls.size(); ++w) {
    if (bordering[w] || !std::isfinite(walls[w].outside.log_density))
      kept.push_back(std::move(walls[w]));
  }
  return kept;
}

/// The value that a column has in a good share of the draws, but not in all, as an indicator does.
std::optional<double> usual_value(const Draws& draws, std::size_t column) {
  constexpr std::size_t draws_looked_at = 200;
  std::map<double, std::size_t> counts;
  for (std::size_t i = 0; i < draws.size(); i += draws.size() / draws_looked_at + 1) {
    if (!std::isnan(draws.row(i)[column])) ++counts[draws.row(i)[column]];
  }
  const auto usual =
      std::ranges::max_element(counts, {}, [](const auto& each) { return each.second; });
  if (usual == counts.end() || 10 * usual->second < draws_looked_at) return {};
  for (std::size_t i = 0; i < draws.size(); ++i) {
    if (draws.row(i)[column] != usual->first) return usual->first;
  }
  return {};
}

std::vector<Edge> jumps_among_samples(Run& run, std::size_t most_jumps) {
  const Target& target = run.target();
  if (!target.keeps_quantities() || target.about().estimated) return {};
  struct Step {
    std::size_t column;
    std::size_t quantity;
    double usual;
  };
  std::vector<Step> steps;
  const Draws draws = gather_draws(run, target.dimension());
  for (std::size_t column = 0; column < draws.names.size() && steps.size() < most_jumps; ++column) {
    const VariableIndex variable = target.estimands().reported()[column];
    const auto quantity = target.quantity_of(variable);
    if (!quantity || target.estimands()[variable].random) continue;
    if (const auto usual = usual_value(draws, column)) steps.push_back({column, *quantity, *usual});
  }
  if (steps.empty()) return {};
  const Draws states = gather_states(run, {}, draws.names.size());
  std::vector<Evaluation> ends;
  for (const Step& step : steps) {
    std::array<std::vector<Evaluation>, 2> sides;
    for (std::size_t i = 0; i < draws.size(); ++i) {
      sides[draws.row(i)[step.column] == step.usual ? 0 : 1].push_back(
          {{states.row(i).begin(), states.row(i).end()}});
    }
    const Evaluation& unusual = *std::next(sides[1].begin(), std::ssize(sides[1]) / 2);
    ends.push_back(sides[0][Spacing(sides[0]).nearest(unusual.point, sides[0])]);
    ends.push_back(unusual);
  }
  ends = evaluated(run, questions_about(ends, -infinity));
  std::vector<Edge> jumps;
  for (std::size_t i = 0; i < ends.size(); i += 2) jumps.push_back({ends[i], ends[i + 1]});
  const auto is_unusual = [&](std::size_t j, const Evaluation& at) {
    return at.quantities.empty() || at.quantities[steps[j].quantity] != steps[j].usual;
  };
  narrow(run, jumps, {is_unusual, halvings_to_edge, true});
  return jumps;
}

/// Those past the known walls, or else some of these others.
std::vector<Evaluation> refused_points(const RunState& state, std::span<const Evaluation> others) {
  std::vector<Evaluation> points;
  for (const Edge& wall : state.landmarks.walls) points.push_back(wall.outside);
  return points.empty() && state.phase != Phase::met ? some_of(others) : points;
}

/// Has the evaluator call the density at some of these points, for a fingerprint, if the samples
/// came without that.
void show_evaluator(Run& run, std::vector<Evaluation> points) {
  std::erase_if(points, [](const Evaluation& each) { return each.log_density == -infinity; });
  const bool estimated = run.target().about().estimated;
  if (points.empty()) return;
  std::vector<Question> questions;
  for (const std::size_t i : Spacing(points).most_apart(points, points_shown)) {
    if (estimated && questions.size() < 2 * estimates_shown)
      questions.push_back({points[i].point, infinity, Want::estimate});
    questions.push_back({points[i].point});
  }
  static_cast<void>(evaluated(run, std::move(questions)));
}

/// The same point in the staged target's space, with any new parameters in the middle of their
/// ranges. Empty if it has no place there.
std::vector<double> in_next_space(View x, const Target& now, const Target& next,
                                  const carry::Match& match) {
  std::vector<double> point(next.dimension());
  next.transform().to_box(std::vector<double>(next.transform().size()), point);
  for (std::size_t i = 0; const std::size_t from : now.transform().places()) {
    const std::size_t to = next.transform().places()[match.places[i++]];
    if (!next.about().parameters[to].range.contains(x[from])) return {};
    point[to] = x[from];
  }
  return point;
}

}  // namespace

void mark_far_points(Run& run) {
  const CoveredTarget& target = run.target();
  if (!run.state().landmarks.far.empty() || (target.setup().generation > 0 && !is_last_target(run)))
    return;
  Rng rng = stream(target.setup(), Purpose::landmark, 0);
  std::vector<Evaluation> starts;
  for (std::size_t i = 0; i < starts_drawn; ++i) {
    std::vector<double> x = usual_start(target, rng);
    // Any other model is never called so far out, and may not bear it.
    const bool searched = can_seek_modes(target) && !target.own_kernel();
    if (!searched || target.transform().to_box(draw_start(target, {}, rng), x) > -infinity)
      starts.push_back({std::move(x)});
  }
  if (starts.empty()) return;
  std::vector<Evaluation> points;
  for (const std::size_t i : Spacing(starts).most_apart(starts, far_points))
    points.push_back(starts[i]);
  Landmarks marks = run.state().landmarks;
  marks.far = evaluated(run, questions_about(points));
  if (target.about().estimated) show_evaluator(run, marks.far);
  BadPoints& bad = Account::present().counts().bad;
  bad.afar = bad.failures;
  run.follow(std::move(marks));
}

Landmarks with_edges(Run& run) {
  Landmarks marks = run.state().landmarks;
  marks.walls = walls_beside_samples(run);
  if (!is_last_target(run)) return marks;
  marks.jumps = jumps_among_samples(run, most_walls_and_jumps - marks.walls.size());
  const Target& target = run.target();
  if (run.target().own_kernel() || target.about().estimated || !run.state().control.resumed)
    show_evaluator(run, run.workers().pick());
  return marks;
}

std::optional<std::vector<Evaluation>> still_refused(Run& run) {
  const std::vector<Evaluation> refused =
      run.state().landmarks.unwatched && run.state().landmarks.walls.empty()
          ? some_of(refusals_beside_samples(run))
          : refused_points(run.state(), run.counts().bad.refused);
  const Target& next = run.workers().next();
  const auto match = refused.empty() ? std::nullopt : match_of(run.target(), next);
  std::vector<Question> questions;
  for (const Evaluation& each : match ? refused : std::vector<Evaluation>()) {
    if (auto x = in_next_space(each.point, run.target(), next, *match); !x.empty())
      questions.push_back({std::move(x)});
  }
  std::vector<Evaluation> found = evaluated(run, std::move(questions), true);
  if (!std::ranges::all_of(found, may_be_refusal, &Evaluation::log_density)) return {};
  return found;
}

}  // namespace shingle::engine
