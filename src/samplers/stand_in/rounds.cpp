#include "samplers/stand_in/rounds.hpp"

#include "engine/worker/streams.hpp"
#include "samplers/population/free_calls.hpp"
#include "samplers/stand_in/subject.hpp"

namespace shingle::engine {
namespace {

// Past so many numbers, only the calls that are still fitted keep their outputs.
constexpr std::size_t most_outputs_kept = 4'000'000;

/// Makes the trials of one round.
class Caller {
 public:
  Caller(Run& run, StandInState& state, const char* activity)
      : run_(run), state_(state), calls_(run, activity) {}

  [[nodiscard]] FreeCalls& calls() { return calls_; }

  /// Gives each what the model gave, and notes the faults of those that a stand-in chose.
  fit::Solved make(std::span<fit::Trial> trials, BadPoints* bad) {
    const Want want = cheap_part_of(run_, state_).empty() ? Want::density : Want::outputs;
    const double floor = bad != nullptr && run_.target().derives() ? -infinity : infinity;
    std::vector<FreeSpace::Placed> places;
    std::vector<Answer> answers(trials.size());
    // A task for each, so that a budget is used to its last call.
    std::vector<Task> tasks;
    for (const fit::Trial& trial : trials) {
      tasks.emplace_back([&, i = places.size()](std::span<const Answer> given) {
        if (given.empty()) return std::vector<Question>{{places[i].x, floor, want}};
        answers[i] = given[0];
        return std::vector<Question>();
      });
      places.push_back(calls_.space().place(trial.point));
    }
    calls_.run(tasks);

    fit::Column log_densities(trials.size());
    for (std::size_t i = 0; fit::Trial & trial : trials) {
      Answer& answer = answers[i];
      if (bad != nullptr && !places[i].x.empty())
        bad->note_draw(places[i].x, answer, is_in_bulk(trial));
      if (answer.fault == CallFault::none || state_.events) {
        trial.density = answer.log_density + places[i].log_jacobian;
        trial.quantities = answer.quantities;
      }
      if (trial.density == -infinity) answer.outputs.clear();
      trial.outputs = answer.outputs;
      if (state_.positive.empty()) state_.positive.assign(trial.outputs.size(), 1);
      log_densities[static_cast<fit::Index>(i++)] = trial.density;
    }
    fit::Solved found{log_densities, outputs_in(answers, state_.positive.size(), "each call")};
    for (const fit::Index j : fit::rows_where((found.outputs.array() <= 0).colwise().any()))
      state_.positive[static_cast<std::size_t>(j)] = 0;
    return found;
  }

 private:
  [[nodiscard]] bool is_in_bulk(const fit::Trial& trial) const {
    if (state_.events) return trial.expected - trial.chance > state_.events->fit.log_evidence;
    return trial.expected > state_.climbs.top() - fit::depth_of_interest(trial.point.size()) / 2;
  }

  Run& run_;
  StandInState& state_;
  FreeCalls calls_;
};

void forget_old_outputs(StandInState& state) {
  const std::size_t kept =
      std::max(fit::most_calls_fitted, most_outputs_kept / (state.positive.size() + 1));
  for (std::size_t i = 0; i + kept < state.trials.size(); ++i) state.trials[i].outputs = {};
}

/// Optimisers come up the ridges, so their high points show a stand-in what it might never find.
/// They were chosen for their height, and so are never fresh.
void remember(std::vector<fit::Trial> passed, StandInState& state) {
  std::erase_if(passed, [&](const fit::Trial& trial) {
    return state.climbs.peaks.empty() ||
           !(trial.density > state.climbs.top() - fit::depth_of_interest(trial.point.size()));
  });
  state.trials.insert(state.trials.begin(), passed.begin(), passed.end());
  state.fitted += passed.size();
}

std::vector<fit::Trial> trials_at(const fit::Matrix& points) {
  std::vector<fit::Trial> trials;
  for (const auto& point : points.rowwise()) trials.push_back({fit::as_vector(point.transpose())});
  return trials;
}

void search(Run& run, StandInState& state) {
  Rng rng = stream(run.state().setup, Purpose::stand_in, 0, state.rounds++);
  Caller caller(run, state, "searching");
  const FreeSpace& space = caller.calls().space();
  std::vector<fit::Trial> solved;
  const fit::Solver solve = [&](const fit::Matrix& points) {
    std::vector<fit::Trial> trials = trials_at(points);
    fit::Solved found = caller.make(trials, nullptr);
    std::ranges::move(trials, std::back_inserter(solved));
    return found;
  };
  const fit::CheapPart cheap = cheap_part_of(run, state);
  const fit::Runner runner =
      cheap.empty() ? caller.calls().runner()
                    : fit::runner_of([&](const fit::Matrix& at) { return solve(at).log_densities; },
                                     space.dimension());
  const fit::Climber climber =
      cheap.empty() ? fit::density_climber(runner) : fit::output_climber(cheap, solve);

  const fit::Region region = space.region(rng);
  fit::Evaluated passed;
  if (state.follows_hints()) {
    passed = fit::climb_from(std::exchange(state.hints, {}), state.climbs, region, climber);
  } else if (std::exchange(state.climbs_due, false)) {
    passed = fit::climb(state.climbs, region, space.outline(rng), climber, rng);
  } else {
    fit::draw_blindly(state.climbs, region, std::exchange(state.draws_due, 0), runner, rng);
  }
  if (cheap.empty()) {
    solved = trials_at(passed.points);
    for (fit::Index i = 0; fit::Trial & trial : solved) trial.density = passed.log_densities[i++];
  }
  remember(std::move(solved), state);
}

}  // namespace

bool call_model(Run& run, StandInState& state) {
  const bool searches = state.follows_hints() || state.draws_due > 0 || state.climbs_due;
  if (!searches && state.trials_due.empty()) return false;
  // A round that is cut short is taken again.
  StandInState next = state;
  BadPoints bad;
  if (searches) {
    try {
      search(run, next);
    } catch (const fit::Misled&) {
      next = state;
      next.unaided = true;
      next.posterior = {};
      next.correction.reset();
      search(run, next);
    }
  } else {
    Caller(run, next, "emulating").make(next.trials_due, &bad);
    std::ranges::move(std::exchange(next.trials_due, {}), std::back_inserter(next.trials));
  }
  forget_old_outputs(next);
  const std::int64_t made = run.cache().counts().calls();
  next.calls += made;
  next.search_calls += searches ? made : 0;
  next.idle_rounds = made > 0 ? 0 : next.idle_rounds + 1;
  state = std::move(next);
  run.close_cache({.steps = made, .bad = std::move(bad)});
  return true;
}

}  // namespace shingle::engine
