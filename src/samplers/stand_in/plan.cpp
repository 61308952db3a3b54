#include "samplers/stand_in/plan.hpp"

#include <ranges>
#include <set>

#include "engine/worker/streams.hpp"
#include "samplers/population/fit_stage.hpp"
#include "samplers/stand_in/samples.hpp"
#include "samplers/stand_in/subject.hpp"

namespace shingle::engine {
namespace {

// Of the budget: for blind draws; for a search whose climbs agree, in one place or in several; and
// for one whose climbs do not, before a stand-in has had its turn.
constexpr double blind_share = 0.08;
constexpr double smooth_search_share = 0.25;
constexpr double rugged_search_share = 0.45;
constexpr double most_search_share = 0.6;
constexpr double least_blind_draws = 40;
// A budget must grow by so much to bring more of them.
constexpr double growth_of_blind_draws = 1.5;
constexpr Interval climbs_wanted{4, 60};

// Of each bound. The stand-in's own draws have the rest.
constexpr double share_of_bound = 0.95;
constexpr double most_share_of_bound = 0.975;
// Fewer could show a small error by luck. Between these, it is this share of the budget.
constexpr Interval least_fresh_calls{150, 500};
constexpr double fresh_share = 1.0 / 6;
// Over what the errors so far ask for.
constexpr double surplus_of_calls = 1.15;
// A correction is finished if that takes under this share of the calls that have been fitted. Twice
// as much will do, once the budget has under so many times the calls of another.
constexpr double worth_of_refit = 0.7;
constexpr double calls_to_begin_again = 1.5;

// A batch keeps some tens of ranks busy, and grows with the calls that have been fitted.
constexpr double least_batch = 48;
constexpr double batch_per_dimension = 6;
constexpr double batch_growth = 0.3;
// Where the density is cheap there is no search, and this is the share of the first calls and of
// the fresh ones.
constexpr double share_for_events = 0.25;
// The calls are chosen from at least so many draws, and are to be few among them.
constexpr std::size_t least_draws_to_choose_from = 8192;
constexpr double most_calls_in_batch = 500;
// They are held back for the checks of the model that come last.
constexpr double calls_for_checks = 30;

double budget_of(const Run& run, const StandInState& state) {
  return std::min(real(state.calls) + real(run.calls_left().least()),
                  real(most_emulating_calls(run.target())));
}

bool has_searched(const Run& run, const StandInState& state) {
  if (state.events) return true;
  const double effort = search_effort(run);
  const double made = real(state.climbs.made);
  const double share = state.climbs.rugged() ? rugged_search_share : smooth_search_share;
  // With an approximation an optimiser may take only a few calls, but thousands of that.
  const double spent =
      std::max(real(state.search_calls), 2 * made * real(run.target().transform().size() + 1));
  return state.climbs.agree() && made >= effort * climbs_wanted.lower &&
         (made >= effort * climbs_wanted.upper || spent >= effort * share * state.search_budget);
}

std::vector<std::string> estimand_names(const Run& run) {
  std::vector<std::string> names;
  const Estimands& estimands = run.target().estimands();
  for (const EstimateIndex q : estimands.all()) names.push_back(estimands[q].name);
  return names;
}

bool has_correction(const Run& run, const StandInState& state) {
  return state.correction && state.corrected == estimand_names(run) &&
         error_ratio(run, *state.correction) <= share_of_bound;
}

class Planner {
 public:
  Planner(Run& run, StandInState& state)
      : run_(run),
        state_(state),
        emulation_(emulation_of(run, state)),
        size_(run.target().transform().size()),
        left_(real(run.calls_left().least()) - calls_for_checks),
        least_fresh_(std::floor(std::clamp(
            std::min((state.events ? share_for_events : fresh_share) * budget_of(run, state),
                     real(state.fresh().size()) + left_),
            least_fresh_calls.lower, least_fresh_calls.upper))),
        rng_(stream(run.state().setup, Purpose::stand_in, 0, state.rounds++)) {}

  /// False if the budget has no more calls.
  [[nodiscard]] bool plan() {
    if (state_.events) {
      if (!state_.trials.empty() && !pursues_all(run_, *state_.events)) refit();
      if (!state_.trials.empty()) return plan_correction();
      refit();
      return plan_trials(std::max(least_batch, share_for_events * budget_of(run_, state_)),
                         real(fit::most_calls_fitted));
    }
    if (!has_searched(run_, state_)) state_.search_budget = budget_of(run_, state_);
    follow_peaks();
    const bool search_is_dear =
        real(state_.search_calls) > most_search_share * state_.search_budget;
    if (!state_.climbs.peaks.empty() &&
        (has_searched(run_, state_) || (search_is_dear && !has_correction(run_, state_))))
      return plan_correction();
    plan_search();
    return true;
  }

  /// Of the latest stand-in, if the plan needed any draws.
  [[nodiscard]] std::optional<Sketch> sketch() const {
    return draws_ ? std::optional(sketch_of(run_, *emulation_, *draws_)) : std::nullopt;
  }

 private:
  void plan_search() {
    const double due =
        search_effort(run_) * std::max(least_blind_draws, blind_share * state_.search_budget);
    const double drawn = real(state_.climbs.draws);
    state_.climbs_due = !state_.climbs.points.empty() && growth_of_blind_draws * drawn >= due;
    if (!state_.climbs_due)
      state_.draws_due =
          static_cast<std::size_t>(std::max(due, growth_of_blind_draws * drawn) - drawn);
  }

  /// Gives each peak an emulator.
  void follow_peaks() {
    std::vector<fit::Emulator>& emulators = state_.posterior.emulators;
    const auto top_of = [](const fit::Emulator& each) { return each.peak.log_density; };
    if (std::ranges::equal(state_.climbs.peaks, emulators, {}, &fit::Peak::log_density, top_of))
      return;
    std::vector<fit::Emulator> next;
    for (const fit::Peak& peak : state_.climbs.peaks) {
      const auto known = std::ranges::find(emulators, peak.log_density, top_of);
      next.push_back(known == emulators.end() ? fit::Emulator{peak} : *known);
    }
    emulators = std::move(next);
    refit();
  }

  void refit() {
    std::vector<const fit::Trial*> distinct;
    std::set<std::vector<double>> seen;
    for (const fit::Trial& trial : std::views::reverse(state_.trials)) {
      if (seen.insert(trial.point).second) distinct.push_back(&trial);
    }
    emulation_->refit(distinct, rng_);
    state_.fitted = state_.trials.size();
    state_.too_few = 0;
    state_.correction.reset();
    draws_.reset();
    chances_.reset();
    draws();
  }

  const fit::Emulated& draws() {
    const std::size_t count = std::max(least_draws_to_choose_from, emulation_->draws_needed());
    return draws_ ? *draws_ : draws_.emplace(emulation_->draws(count, rng_));
  }

  const fit::Column& chances() {
    return chances_ ? *chances_ : chances_.emplace(emulation_->chances(draws()));
  }

  /// Each batch is first taken for a correction. Only if it would take too many more calls to
  /// finish that does the stand-in learn from them instead.
  bool plan_correction() {
    state_.correction.reset();
    if (const double fresh = real(state_.fresh().size()); fresh > 0) {
      double ratio = std::max(emulation_->doubt(draws(), state_.fresh()),
                              state_.fresh().size() > state_.too_few ? 0 : 1 / share_of_bound);
      if (ratio < infinity) {
        fit::Correction correction =
            correction_of(run_, *emulation_, state_.fresh(), draws(), chances());
        ratio = std::max(ratio, error_ratio(run_, correction) / share_of_bound);
        if (ratio <= 1 && fresh >= least_fresh_) {
          state_.correction = std::move(correction);
          state_.corrected = estimand_names(run_);
          return true;
        }
      }
      const double growth = ratio <= 1 ? 1 : surplus_of_calls * square(ratio);
      const double wanted = std::max(least_fresh_, growth * fresh) - fresh;
      if (wanted <=
          std::min(left_, (left_ < calls_to_begin_again * (wanted + fresh) ? 2 : 1) * worth()))
        return plan_trials(std::max(wanted, least_batch / 2));
      const fit::Trial highest = std::ranges::max(state_.fresh(), {}, &fit::Trial::density);
      refit();
      // A call that is higher than any peak lies on another.
      if (!state_.events && highest.density > state_.climbs.top() + 1) {
        state_.hints = {{state_.posterior.proposal.component_at(highest.point)}};
        return true;
      }
    }
    return plan_trials(std::max(
        {least_batch, batch_per_dimension * real(size_), batch_growth * real(state_.fitted)}));
  }

  [[nodiscard]] double worth() const {
    return std::max(least_fresh_, worth_of_refit * real(state_.fitted));
  }

  bool plan_trials(double wanted, double most = most_calls_in_batch) {
    const double count = std::min({wanted, most, left_});
    if (count < 1) return false;
    state_.trials_due =
        fit::chosen_trials(draws(), chances(), static_cast<std::size_t>(count), rng_);
    return true;
  }

  Run& run_;
  StandInState& state_;
  std::unique_ptr<fit::Emulation> emulation_;
  std::size_t size_;
  double left_;
  double least_fresh_;
  Rng rng_;
  std::optional<fit::Emulated> draws_;
  std::optional<fit::Column> chances_;
};

}  // namespace

std::int64_t most_emulating_calls(const Target& target) {
  return 15'000 + 1000 * static_cast<std::int64_t>(target.transform().size());
}

bool is_corrected(const Run& run, const StandInState& state) {
  return has_searched(run, state) && (!state.events || pursues_all(run, *state.events)) &&
         has_correction(run, state);
}

void review_correction(const Run& run, StandInState& state) {
  const Assessment& found = run.assessment();
  if (!found.has_estimates() || !found.certain() || !has_correction(run, state)) return;
  fit::Correction seen = *state.correction;
  for (const EstimateIndex q : run.target().estimands().all()) {
    seen.means[q.place] = found.unit(q) * found.mean(q);
    seen.variances[q.place] = square(found.unit(q)) * found.variance(q);
  }
  if (error_ratio(run, seen) <= most_share_of_bound) return;
  state.too_few = state.fresh().size();
  state.correction.reset();
}

void plan_round(Run& run, StandInState& state) {
  run.heartbeat("emulating");
  StandInState next = state;
  Planner planner(run, next);
  const bool goes_on = planner.plan();
  if (auto sketch = planner.sketch()) run.follow(std::move(*sketch));
  // The state stays, so that a run which is resumed under the same budget ends the same way.
  if (!goes_on) throw OutOfCalls{};
  state = std::move(next);
}

}  // namespace shingle::engine
