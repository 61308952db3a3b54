#include "engine/layouts/mode_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "engine/layouts/known_modes.hpp"
#include "engine/worker/optimisations.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Finds a mode that draws 2% of the starts in all but 1 search of 170.
constexpr std::size_t fewest_starts = 256;
// Initialisation stops short of those once it has spent so many gradients, about a tenth of what
// sampling an easy target takes. It always has enough optimisations to start the chains from.
constexpr std::int64_t gradients_to_initialise = 2000;
constexpr std::size_t fewest_optimisations = 16;
// A review follows a search of a like target.
constexpr std::size_t starts_of_review = 32;
// An incomplete search goes on to so many times its least effort, or to so many starts.
constexpr std::int64_t longest_search = 8;
constexpr std::size_t patient_starts = 4096;
// Rounds grow with the search, so that few optimisations miss a mode that was found in their own
// round.
constexpr std::size_t smallest_round = 8;
constexpr std::size_t usual_round = 128;

// A new mode needs a real change in the target. So a search is due after this much change in nats,
// this growth of the data, or so many batches.
constexpr double most_drift = 6;
constexpr double most_data_growth = 1.25;
constexpr std::int64_t most_batches_unsearched = 32;

/// Evaluations for each dimension, from trials on random mixtures.
struct SearchEffort {
  std::int64_t with_gradient;
  std::int64_t without;
};
constexpr SearchEffort effort_for_several{8000, 25000};
constexpr std::int64_t effort_for_one = 6000;
// With a gradient, sampling one mode costs about this in any dimension.
constexpr std::int64_t gradients_for_one = 14000;
// Beside heavy tails: for each dimension squared, up to a limit.
constexpr std::int64_t effort_in_shadow = 1500;
constexpr std::int64_t most_effort_in_shadow = 1'000'000;

/// A broad or heavy-tailed mode hides the others from nearly all starts, the more so the more
/// dimensions there are. A target that shows one light-tailed mode is given less than sampling it
/// will cost.
std::int64_t least_evaluations(const Target& target, std::size_t modes, bool heavy_tails) {
  const auto dimension = static_cast<std::int64_t>(target.transform().size());
  const bool gradient = target.about().has_gradient;
  if (dimension <= 2) return 0;
  const std::int64_t for_several =
      (gradient ? effort_for_several.with_gradient : effort_for_several.without) * dimension;
  const std::int64_t for_one = gradient ? gradients_for_one : effort_for_one * dimension;
  if (!heavy_tails || !can_screen(target, modes)) return modes > 1 ? for_several : for_one;
  return std::max(for_several,
                  std::min(effort_in_shadow * dimension * dimension, most_effort_in_shadow));
}

struct Searched {
  std::size_t starts = 0;
  /// Optimisations that never levelled off.
  std::size_t failures = 0;
  std::int64_t evaluations = 0;
};

bool goes_on(const Target& target, Depth depth, const KnownModes& known, const Searched& so_far) {
  const auto [starts, failures, spent] = so_far;
  if (depth == Depth::known_only) return false;
  if (depth != Depth::thorough) {
    const std::int64_t gradient =
        target.about().has_gradient ? 1 : 1 + std::ssize(target.transform().places());
    return starts < fewest_optimisations ||
           (starts < (depth == Depth::review ? starts_of_review : fewest_starts) &&
            spent < gradients_to_initialise * gradient);
  }
  if (starts < fewest_starts) return true;
  if (failures == starts) return false;
  // Starts at a density of zero may cost no evaluation at all.
  const auto within = [&](std::int64_t effort) {
    return so_far.evaluations < effort && std::cmp_less(so_far.starts, effort);
  };
  const std::int64_t least = least_evaluations(target, known.shapes().size(), known.heavy_tails());
  return within(least) ||
         (!known.complete(starts) && (starts < patient_starts || within(longest_search * least)));
}

void take_in(const LocalOptima& optimisation, KnownModes& known, Searched& effort, Found& found) {
  effort.starts += optimisation.bound_for.size();
  for (const std::size_t mode : optimisation.bound_for) known.credit(mode);
  std::optional<std::size_t> mode;
  if (!optimisation.bound_for.empty()) mode = optimisation.bound_for.back();
  for (const kernels::Peak& peak : optimisation.peaks) {
    effort.failures += !peak.reached && peak.log_density > -infinity ? 1 : 0;
    mode = known.add(peak, ++effort.starts);
    if (!mode && peak.reached && !known.modes().empty()) return;
  }
  if (!optimisation.approach.empty() && found.approaches.size() < fewest_starts)
    found.approaches.push_back({optimisation.approach, mode});
}

void put_heaviest_first(Found& found, const std::vector<Mode>& modes) {
  std::vector<std::size_t> order(modes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t m) {
    return modes[m].peak.log_density + modes[m].log_volume;
  });
  std::vector<std::size_t> places(modes.size());
  for (const std::size_t m : order) {
    places[m] = found.modes.size();
    found.modes.push_back(modes[m]);
  }
  for (Approach& approach : found.approaches) {
    if (approach.mode) approach.mode = places[*approach.mode];
  }
  found.new_leader = !order.empty() && order[0] != 0;
}

}  // namespace

Found search(const Survey& now, std::span<const Mode> earlier, Depth depth) {
  KnownModes known(now.target());
  const Counts& counts = Account::present().counts();
  for (const Mode& mode : earlier) known.follow(mode);
  Found found;
  Searched effort;
  const std::int64_t before = counts.evaluations;
  for (std::size_t optimisations = 0; goes_on(now.target(), depth, known, effort);) {
    // The rounds' sizes are fixed, since an optimisation depends on the modes known when its round
    // began.
    const std::size_t count = depth == Depth::thorough
                                  ? std::max(std::clamp(optimisations, smallest_round, usual_round),
                                             optimisations / smallest_round)
                                  : std::max(smallest_round, optimisations / 2);
    order::Search order{{}, known.shapes(), depth == Depth::thorough, now.staged};
    while (order.tasks.size() < count) order.tasks.push_back(optimisations++);
    const std::vector<LocalOptima> made = now.workers.run_tasks<LocalOptima>(std::move(order));
    now.heartbeat(depth == Depth::thorough ? "searching for modes" : "initialising");
    for (const LocalOptima& optimisation : made) take_in(optimisation, known, effort, found);
    effort.evaluations = counts.evaluations - before;
  }
  found.starts = static_cast<std::int64_t>(effort.starts);
  found.complete = known.complete(effort.starts) && 2 * effort.failures < effort.starts;
  put_heaviest_first(found, known.modes());
  found.new_leader = found.new_leader && !earlier.empty();
  return found;
}

// The loss of effective size measures how far each part's law has moved since the bound was met.
bool search_is_due(const Survey& now, ModesState& state) {
  const Setup& setup = now.target().setup();
  SearchState& last = state.search;
  for (std::size_t k = 0; !now.staged && state.epoch == setup.epoch && k < state.masses.size();
       ++k) {
    if (!(state.masses[k] > 0)) continue;
    last.drift += state.masses[k] *
                  std::max(0.0, std::log(state.sizes[k] / std::max(now.ledgers[k].ess(), 1.0)));
  }
  return last.drift > most_drift ||
         real(setup.revealed) > most_data_growth * real(last.observations) ||
         setup.generation >= last.generation + most_batches_unsearched;
}

std::optional<CoverPlan> Layout::before_carry(const Survey& next, double drift) const {
  const auto* const modes = std::get_if<ModesState>(&next.state.cover);
  if (modes == nullptr || drift == 0) return {};
  ModesState state = *modes;
  state.search.drift += drift;
  return CoverPlan{std::move(state)};
}

ModesState modes_that_fit(const Target& target, const CoverState& before) {
  ModesState state;
  if (const auto* const earlier = std::get_if<ModesState>(&before)) {
    std::ranges::copy_if(earlier->modes, std::back_inserter(state.modes), [&](const Mode& mode) {
      return mode.peak.point.size() == target.transform().size();
    });
  }
  return state;
}

ModesState with_one_part_met(const Survey& now) {
  auto state = std::get<ModesState>(now.state.cover);
  state.epoch = now.state.setup.epoch;
  state.masses = {1};
  state.sizes = {now.ledgers[0].ess()};
  return state;
}

}  // namespace shingle::engine
