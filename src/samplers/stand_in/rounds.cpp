#include "samplers/stand_in/rounds.hpp"

#include "engine/worker/streams.hpp"
#include "samplers/population/free_calls.hpp"

namespace shingle::engine {
namespace {

/// Optimisers come up the ridges, so their high points show a stand-in what it might never find.
/// They were chosen for their height, and so are never fresh.
void remember(const fit::Evaluated& passed, StandInState& state) {
  if (state.climbs.peaks.empty()) return;
  const double lowest =
      state.climbs.top() - fit::depth_of_interest(static_cast<std::size_t>(passed.points.cols()));
  std::vector<fit::Trial> high;
  for (const fit::Index i : fit::rows_where(passed.log_densities > lowest)) {
    high.push_back(
        {fit::as_vector(passed.points.row(i).transpose()), 0, -infinity, passed.log_densities[i]});
  }
  state.trials.insert(state.trials.begin(), high.begin(), high.end());
  state.fitted += high.size();
}

void search(Run& run, StandInState& state) {
  Rng rng = stream(run.state().setup, Purpose::stand_in, 0, state.rounds++);
  FreeCalls calls(run, "searching");
  const fit::Region region = calls.space().region(rng);
  if (!state.hints.empty()) {
    remember(fit::climb_from(std::exchange(state.hints, {}), state.climbs, region, calls.runner()),
             state);
  } else if (std::exchange(state.climbs_due, false)) {
    remember(fit::climb(state.climbs, region, calls.space().outline(rng), calls.runner(), rng),
             state);
  } else {
    fit::draw_blindly(state.climbs, region, std::exchange(state.draws_due, 0), calls.runner(), rng);
  }
  state.search_calls += run.cache().counts().evaluations;
}

BadPoints make_trials(Run& run, StandInState& state) {
  std::vector<fit::Trial> trials = std::exchange(state.trials_due, {});
  FreeCalls calls(run, "emulating");
  const double floor = run.target().derives() ? -infinity : infinity;
  std::vector<FreeSpace::Placed> places;
  std::vector<Answer> answers(trials.size());
  // A task for each, so that a budget is used to its last call.
  std::vector<Task> tasks;
  for (const fit::Trial& trial : trials) {
    tasks.emplace_back([&, i = places.size()](std::span<const Answer> given) {
      if (given.empty()) return std::vector<Question>{{places[i].x, floor}};
      answers[i] = given[0];
      return std::vector<Question>();
    });
    places.push_back(calls.space().place(trial.point));
  }
  calls.run(tasks);

  const double bulk = state.climbs.top() - fit::depth_of_interest(calls.space().dimension()) / 2;
  BadPoints bad;
  for (std::size_t i = 0; fit::Trial & trial : trials) {
    if (!places[i].x.empty()) bad.note_draw(places[i].x, answers[i], trial.expected > bulk);
    if (answers[i].fault == CallFault::none) {
      trial.density = answers[i].log_density + places[i].log_jacobian;
      trial.quantities = std::move(answers[i].quantities);
    }
    state.trials.push_back(std::move(trial));
    ++i;
  }
  return bad;
}

}  // namespace

bool call_model(Run& run, StandInState& state) {
  const bool searches = !state.hints.empty() || state.draws_due > 0 || state.climbs_due;
  if (!searches && state.trials_due.empty()) return false;
  // A round that is cut short is taken again.
  StandInState next = state;
  BadPoints bad;
  if (searches) {
    search(run, next);
  } else {
    bad = make_trials(run, next);
  }
  const std::int64_t made = run.cache().counts().evaluations;
  next.calls += made;
  next.idle_rounds = made > 0 ? 0 : next.idle_rounds + 1;
  state = std::move(next);
  run.close_cache({.steps = made, .bad = std::move(bad)});
  return true;
}

}  // namespace shingle::engine
