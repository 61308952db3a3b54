#include "engine/rules/warm_up.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "engine/rules/checks.hpp"
#include "math/stats/mixing.hpp"

namespace shingle::engine {
namespace {

// Loose, since the samples' own checks come later and are sharper.
constexpr double largest_rhat = 1.1;
// A probe must span this many autocorrelation times in each chain, and in all together.
constexpr double times_per_chain = 10;
constexpr double times_in_all = 100;
// Chains that each span so many of their own times and still disagree are apart, not slow.
constexpr double times_if_apart = 60;
// Evaluations in one chain's window: before stuck or disagreeing chains are given up, and before
// any are.
constexpr double fair_trial = 20'000;
constexpr double longest_trial = 8'000'000;
// One or two such windows can be bad luck in adaptation.
constexpr std::int64_t most_failed_windows = 3;
// The shortest probe that gives an R-hat.
constexpr double shortest_probe = 64;

// The remedy for divergences: enough draws for a kernel to find a hierarchy, or a shorter step.
constexpr std::int64_t longer_adaptation = 8;
// Leaves 2% of a small change in the target. Estimates that are not watched get half as many.
constexpr double burn_in_times = 4;
// A kernel adapts again once its autocorrelation time has tripled by more than noise.
constexpr double most_slowing = 3;
constexpr double noise_in_time = 10;
// A posterior narrows as data arrive, and past this growth the old adaptation no longer fits it.
constexpr double most_growth_of_data = 1.5;
// Under this share of effective samples the part has moved away from its reference too.
constexpr double share_near_reference = 0.5;

struct Findings {
  /// Autocorrelation times, in noted states.
  double watched = 1;
  double slowest = 1;
  double slowest_within = 1;
  /// Of the variable with the largest R-hat.
  Gap worst{.rhat = 1};
  /// Set if the chains no longer reach both sides of an earlier gap.
  bool one_sided = false;
};

Interval range_of_means(View draws, std::size_t chains) {
  Interval range{infinity, -infinity};
  for (const std::size_t length = draws.size() / chains; !draws.empty();
       draws = draws.subspan(length)) {
    const double mean =
        std::accumulate(draws.begin(), draws.first(length).end(), 0.0) / real(length);
    range = {std::min(range.lower, mean), std::max(range.upper, mean)};
  }
  return range;
}

/// Events are left out, since they may be too rare to judge by.
Findings inspect(std::span<const Weights> chains, const Estimands& estimands,
                 const std::optional<Gap>& gap) {
  Findings found;
  std::vector<double> draws;
  const auto take = [&](const auto& series_in, const std::string& name, bool watched) {
    draws.clear();
    for (const Weights& chain : chains) {
      const std::vector<double>& series = series_in(chain.trace);
      draws.insert(draws.end(), series.begin(), series.end());
    }
    if (gap && gap->variable == name && !draws.empty()) {
      const auto [lowest, highest] = std::ranges::minmax(draws);
      found.one_sided = lowest > gap->means.lower || highest < gap->means.upper;
    }
    const double rhat = stats::split_rhat(draws, chains.size());
    if (std::isnan(rhat)) return;
    const auto time = stats::autocorrelation_time(draws, chains.size());
    if (watched) found.watched = std::max(found.watched, time.overall);
    found.slowest = std::max(found.slowest, time.overall);
    found.slowest_within = std::max(found.slowest_within, time.within);
    if (rhat > found.worst.rhat) found.worst = {rhat, name, range_of_means(draws, chains.size())};
  };
  for (const EstimateIndex q : estimates_between(0, estimands.traced().size())) {
    const VariableIndex variable = estimands.traced()[q.place];
    const auto estimate = estimands.estimate_of(variable);
    take([q](const Trace& trace) { return trace.of(q); }, estimands[variable].name,
         estimate && estimands[*estimate].watched);
  }
  take(std::mem_fn(&Trace::log_densities), "", false);
  // Few chains that seldom cross are often all on one side by chance. They are still apart.
  if (found.one_sided) found.worst = *gap;
  return found;
}

PartState with_reference(PartState part, std::span<const Weights> chains) {
  std::vector<double> states;
  std::vector<double> ratios;
  for (const Weights& chain : chains) {
    const Trace& trace = chain.trace;
    states.insert(states.end(), trace.free_states.begin(), trace.free_states.end());
    ratios.insert(ratios.end(), trace.free_log_densities.begin(), trace.free_log_densities.end());
  }
  if (ratios.empty()) return part;
  const std::size_t dimension = states.size() / ratios.size();
  part.goal.reference = cover::fit_reference(states, dimension, chains[0].trace.periods);
  part.goal.reference_id = part.goal.window.id;
  for (std::size_t i = 0; i < ratios.size(); ++i)
    ratios[i] -= part.goal.reference.log_density(View(states).subspan(i * dimension, dimension));
  const auto middle = ratios.begin() + std::ssize(ratios) / 2;
  std::ranges::nth_element(ratios, middle);
  part.log_mass_guess = *middle;
  return part;
}

std::int64_t power_of_two(double least) {
  return static_cast<std::int64_t>(std::bit_ceil(static_cast<std::uint64_t>(ceiling(least))));
}

PartState with_window(PartState part, std::int64_t adapt, std::int64_t probe) {
  part.goal.window = {.id = part.goal.window.id + 1, .adapt = adapt, .probe = probe};
  part.warm_up = WarmUp::running;
  return part;
}

PartState with_first_window(PartState part, std::int64_t tuning_steps) {
  const std::int64_t probe =
      power_of_two(std::max(shortest_probe, times_per_chain * part.warmed_time));
  part.failed_windows = 0;
  part.gap.reset();
  return with_window(std::move(part), std::max(tuning_steps, probe / 2), probe);
}

/// A kernel adapts again only if it can then do so for longer than at first. Chains that are apart
/// mix well as they are, and the wild steps of adaptation might toss them all into one mode.
PartState with_next_window(PartState part, std::int64_t tuning_steps, bool apart) {
  const std::int64_t probe = 2 * part.goal.window.probe;
  if (tuning_steps == 0) return with_window(std::move(part), probe / 4, probe);
  return with_window(std::move(part), probe > tuning_steps && !apart ? probe : 0, probe);
}

}  // namespace

PartState prepare(PartState part, const Ledger& ledger, const Situation& now) {
  if (part.warm_up == WarmUp::done) return part;
  if (!now.own_steps) {
    part.warm_up = WarmUp::running;
    return part;
  }
  const bool slowed = ledger.tuning_steps > 0 &&
                      part.slowest_time > most_slowing * part.warmed_time + noise_in_time;
  const bool drifted =
      now.fits_references && ledger.old.ess < share_near_reference * real(ledger.old.samples);
  const bool due = part.warm_up == WarmUp::due || slowed || drifted;
  if (due && (!now.burn_in || now.fits_references))
    return with_first_window(std::move(part), ledger.tuning_steps);
  const std::int64_t steps = now.burn_in.value_or(
      ceiling(burn_in_times * std::max(part.watched_time, part.slowest_time / 2)));
  part.goal.window = {
      .id = part.goal.window.id + 1, .adapt = due ? steps : 0, .burn = due ? 0 : steps};
  part.warm_up = WarmUp::done;
  return part;
}

PartState judge_warm_up(PartState part, std::span<const Weights> chains, const Estimands& estimands,
                        std::size_t observations) {
  const Window window = part.goal.window;
  const std::int64_t tuning_steps = chains[0].tuning_steps;
  const double length = real(window.probe / window.stride());
  const Findings found = inspect(chains, estimands, part.gap);
  const bool all_moved = std::ranges::all_of(chains, &Weights::moved);
  const auto would_do_for = [&](std::size_t count) {
    return all_moved && found.worst.rhat < largest_rhat &&
           found.slowest * times_per_chain <= length &&
           found.slowest * times_in_all <= length * real(count);
  };
  const bool converged = would_do_for(chains.size()) || !part.needs.convergence;
  const bool rounded = lost_to_rounding(chains[0].trace.log_densities);

  const Counts& counts = chains[0].counts;
  const double effort =
      real(window.steps()) * std::max(1.0, real(counts.evaluations) / real(counts.steps));
  const bool apart =
      found.worst.rhat >= largest_rhat && found.slowest_within * times_if_apart <= length;
  std::int64_t divergences = 0;
  for (const Weights& chain : chains) divergences += chain.divergences;
  const bool divergent =
      too_divergent(divergences, length * real(chains.size()), real(window.stride()));
  part.disagreed = part.disagreed || apart;
  if (apart && chains.size() < default_chains) part.gap = found.worst;
  part.failed_windows = apart || divergent || !all_moved ? part.failed_windows + 1 : 0;
  const bool hopeless = part.failed_windows >= most_failed_windows && effort >= fair_trial;
  if (!converged && !hopeless && !rounded && effort < longest_trial) {
    // Few chains have shown no fault of tuning until they have had the usual chains' steps, and
    // still would not do. Until then their probe just goes on.
    const bool brief = real(window.probe) * real(chains.size()) < shortest_probe * default_chains;
    if (divergent || !(brief || would_do_for(default_chains)))
      return with_next_window(std::move(part), tuning_steps, apart && all_moved);
    part.goal.window.probe *= 2;
    return part;
  }

  part = with_reference(std::move(part), chains);
  part.warm_up = WarmUp::done;
  part.warmed_observations = observations;
  part.watched_time = converged ? found.watched * real(window.stride()) : 1;
  part.warmed_time = part.slowest_time = converged ? found.slowest * real(window.stride()) : 1;
  if (rounded) {
    part.fault = {WarmUpDiagnostic::Kind::rounding};
  } else if (!converged && !all_moved) {
    part.fault = {WarmUpDiagnostic::Kind::stuck, window.probe};
  } else if (!converged && divergent && !apart) {
    part.fault = {WarmUpDiagnostic::Kind::divergent};
  } else if (!converged) {
    part.fault = {
        hopeless ? WarmUpDiagnostic::Kind::disagreement : WarmUpDiagnostic::Kind::too_slow,
        window.steps(), found.worst.rhat, found.worst.variable};
  }
  return part;
}

PartState warmed_up(PartState part, std::size_t observations) {
  part.warm_up = WarmUp::done;
  part.warmed_observations = observations;
  return part;
}

PartState after_divergences(PartState part, const Ledger& ledger, const Situation& now) {
  PartState longer = with_first_window(part, longer_adaptation * ledger.tuning_steps);
  if (part.retuned || ledger.tuning_steps == 0 || now.burn_in ||
      longer.goal.window.steps() * ledger.chains > now.budget()) {
    part.fault = {WarmUpDiagnostic::Kind::divergent};
    return part;
  }
  longer.retuned = true;
  longer.goal.layers.clear();
  return longer;
}

PartState needing_warm_up(PartState part) {
  part.warm_up = WarmUp::due;
  return part;
}

PartState retried(PartState part, bool start_over) {
  if (start_over || part.fault) {
    part.goal.layers.clear();
    part.warm_up = WarmUp::due;
  }
  part.fault.reset();
  part.retuned = false;
  part.trial_steps.reset();
  return part;
}

PartState on_new_target(PartState part, const Ledger& ledger, Carried carried,
                        const Situation& now) {
  const bool adapts = ledger.tuning_steps > 0 || now.fits_references;
  const bool outgrown =
      adapts && (!carried.tuning_kept ||
                 real(now.observations) > most_growth_of_data * real(part.warmed_observations));
  const bool was_ready = part.warm_up == WarmUp::done || part.warm_up == WarmUp::burn_in_due;
  part.warm_up = was_ready && !outgrown ? WarmUp::burn_in_due : WarmUp::due;
  part.disagreed = false;
  std::erase_if(part.goal.layers,
                [&](const Layer& layer) { return layer.serial < carried.first_serial; });
  for (Layer& layer : part.goal.layers) {
    layer.size = (layer.size - 1) / carried.thin + 1;
    layer.thin *= carried.thin;
  }
  return retried(std::move(part), carried.first_serial == no_serial);
}

}  // namespace shingle::engine
