#include "engine/warm_up.hpp"

#include <fmt/format.h>

#include <bit>

#include "io/text.hpp"
#include "stats/mixing.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr double largest_rhat = 1.1;
// A probe must span this many autocorrelation times in each chain, and in all together.
constexpr double times_per_chain = 20;
constexpr double times_in_all = 100;
// Every chain pays for warm-up, and among so many R-hat is sharp enough to judge by half as much.
constexpr std::size_t many_chains = 32;
// Evaluations in one chain's window: before stuck or disagreeing chains are given up, and before
// any are.
constexpr double fair_trial = 20'000;
constexpr double longest_trial = 8'000'000;
constexpr std::int64_t strikes_allowed = 3;

struct Findings {
  /// Autocorrelation times, in noted states.
  double watched = 1;
  double slowest = 1;
  double slowest_within = 1;
  double rhat = 1;
  std::string worst = "the log density";
};

Findings inspect(std::span<const Weights> chains, const Columns& columns) {
  Findings found;
  std::vector<double> draws;
  for (std::size_t q = 0; q <= columns.real_valued(); ++q) {
    const bool is_density = q == columns.real_valued();
    if (q >= columns.reported() && !is_density) continue;  // events may be too rare to judge by
    draws.clear();
    for (const Weights& chain : chains)
      draws.insert(draws.end(), chain.traces[q].begin(), chain.traces[q].end());
    const double rhat = stats::split_rhat(draws, chains.size());
    if (std::isnan(rhat)) continue;
    const auto time = stats::autocorrelation_time(draws, chains.size());
    if (!is_density && columns.all()[q].watched)
      found.watched = std::max(found.watched, time.overall);
    found.slowest = std::max(found.slowest, time.overall);
    found.slowest_within = std::max(found.slowest_within, time.within);
    if (rhat > found.rhat) {
      found.rhat = rhat;
      found.worst = is_density ? "the log density" : io::quote(columns.all()[q].name);
    }
  }
  return found;
}

void fit_reference(PartState& part, std::span<const Weights> chains) {
  std::vector<double> states;
  std::vector<double> ratios;
  for (const Weights& chain : chains) {
    states.insert(states.end(), chain.free_states.begin(), chain.free_states.end());
    ratios.insert(ratios.end(), chain.free_heights.begin(), chain.free_heights.end());
  }
  const std::size_t dimension = states.size() / ratios.size();
  part.goal.reference = cover::fit_reference(states, dimension);
  part.goal.reference_id = part.goal.window.id;
  for (std::size_t i = 0; i < ratios.size(); ++i)
    ratios[i] -= part.goal.reference.log_density(View(states).subspan(i * dimension, dimension));
  const auto middle = ratios.begin() + std::ssize(ratios) / 2;
  std::ranges::nth_element(ratios, middle);
  part.log_mass_guess = *middle;
}

void open_window(PartState& part, std::int64_t tune, std::int64_t probe) {
  part.goal.window = {.id = part.goal.window.id + 1, .tune = tune, .probe = probe};
  part.warmth = Warmth::warming;
}

}  // namespace

void begin_warm_up(PartState& part, std::int64_t tuning_steps, bool bridged) {
  // A bridge's reference is fitted to the probe, and needs more of it.
  const double shortest =
      std::max({bridged ? 128.0 : 64.0, real(tuning_steps) / 3, 12 * part.warmed_time});
  const auto probe =
      static_cast<std::int64_t>(std::bit_ceil(static_cast<std::uint64_t>(ceiling(shortest))));
  open_window(part, std::max(tuning_steps, probe / 2), probe);
  part.strikes = 0;
}

void review_warm_up(PartState& part, std::span<const Weights> chains, const Columns& columns,
                    std::size_t observations) {
  const Window window = part.goal.window;
  const std::int64_t stride = trace_stride(window.probe);
  const double length = real(window.probe / stride);
  const Findings found = inspect(chains, columns);
  const bool all_moved = std::ranges::all_of(chains, &Weights::moved);
  const double times = chains.size() < many_chains ? times_per_chain : times_per_chain / 2;
  const bool mixed = found.rhat < largest_rhat && found.slowest * times <= length &&
                     found.slowest * times_in_all <= length * real(chains.size());
  // A faint mode's cell often holds lesser ones, between which its chains seldom pass.
  const bool excused =
      part.faint && window.probe >= std::max<std::int64_t>(1024, 2 * chains[0].tuning_steps);
  const bool converged = all_moved && (mixed || excused);

  const Counts& counts = chains[0].counts;
  const double effort =
      real(window.steps()) * std::max(1.0, real(counts.evaluations) / real(counts.steps));
  const bool apart =
      found.rhat >= largest_rhat && found.slowest_within * 3 * times_per_chain <= length;
  part.strikes = apart || !all_moved ? part.strikes + 1 : 0;
  const bool struck_out = part.strikes >= strikes_allowed && effort >= fair_trial;
  if (!converged && !struck_out && effort < longest_trial) {
    const std::int64_t tuning = chains[0].tuning_steps;
    open_window(part, std::max(tuning, tuning > 0 ? 2 * window.probe : window.probe / 2),
                2 * window.probe);
    return;
  }

  part.warmth = Warmth::ready;
  if (!chains[0].free_states.empty()) fit_reference(part, chains);
  part.warmed_observations = observations;
  part.watched_time = converged ? found.watched * real(stride) : 1;
  part.warmed_time = part.slowest_time = converged ? found.slowest * real(stride) : 1;
  if (converged) return;
  if (!all_moved) {
    part.fault = fmt::format(
        "a chain did not move in {} steps. Try another --kernel, or check the "
        "model's density near its starting points",
        window.probe);
  } else if (struck_out) {
    part.fault = fmt::format(
        "the chains disagree on {} (R-hat {:.3g}) though each mixes well, so "
        "they have probably settled in different modes. Try --cover modes, or "
        "a cover with narrow parts across the gap",
        found.worst, found.rhat);
  } else {
    part.fault = fmt::format(
        "the chains had not converged after {} steps each (R-hat {:.3g} for "
        "{}). Try another --kernel or parameterisation, or --cover modes",
        window.steps(), found.rhat, found.worst);
  }
}

}  // namespace shingle::engine
