#include "engine/dealing.hpp"

#include <numeric>

#include "engine/survey.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Fewer chains than this seldom have a rank each.
constexpr std::size_t fewest_to_balance = 16;

/// Two chains for each part, and each further one to the part whose chains have most to do.
std::vector<std::size_t> apportion(View work, std::size_t chains) {
  std::vector<std::size_t> counts(work.size(), 2);
  std::vector<double> loads;
  for (const double total : work) loads.push_back(total / 2);
  for (std::size_t dealt = 2 * work.size(); dealt < chains; ++dealt) {
    const auto k = static_cast<std::size_t>(std::ranges::max_element(loads) - loads.begin());
    loads[k] = work[k] / real(++counts[k]);
  }
  return counts;
}

/// Samples from all over each part. A dormant mode has none, and gets its peak.
std::vector<std::vector<double>> spread_starts(Crew& crew, const RunState& state,
                                               std::span<const Ledger> ledgers,
                                               std::span<const std::size_t> counts) {
  order::Collect order{scales_of(ledgers), {}, true};
  for (std::size_t k = 0; k < counts.size(); ++k)
    order.strides.push_back(1 + ledgers[k].samples() / static_cast<std::int64_t>(2 * counts[k]));
  const std::size_t dimension = crew.scene().dimension();
  std::vector<std::vector<double>> starts;
  for (std::size_t k = 0; const auto& chains : crew.ask<Samples>(order)) {
    std::vector<double> states;
    for (const Samples& chain : chains)
      states.insert(states.end(), chain.states.begin(), chain.states.end());
    if (states.empty()) {
      states.resize(dimension);
      if (state.parts[k].dormant)
        crew.scene().transform().to_box(state.modes[k].peak.point, states);
    }
    for (std::size_t c = 0; c < counts[k]; ++c) {
      const View start = View(states)
                             .subspan(c * (states.size() / dimension) / counts[k] * dimension)
                             .first(dimension);
      starts.emplace_back(start.begin(), start.end());
    }
    ++k;
  }
  return starts;
}

/// For each chain, the mean square of its trace's jumps in the quantity where that is smallest
/// against the other chains'.
std::vector<double> agilities(std::span<const Weights> chains, const Columns& columns) {
  std::vector<double> least(chains.size(), infinity);
  for (std::size_t q = 0; q < columns.reported(); ++q) {
    std::vector<double> jumps;
    for (const Weights& chain : chains) {
      double& total = jumps.emplace_back(0);
      const std::vector<double>& trace = chain.traces[q];
      for (std::size_t i = 1; i < trace.size(); ++i) total += square(trace[i] - trace[i - 1]);
    }
    const double all = std::accumulate(jumps.begin(), jumps.end(), 0.0);
    if (!(all > 0 && all < infinity)) continue;
    for (std::size_t c = 0; c < chains.size(); ++c) least[c] = std::min(least[c], jumps[c] / all);
  }
  return least;
}

/// The most agile of the half whose cost is in the middle. The cheapest may take steps too bold,
/// or too few particles, for places that their warm-up never saw.
std::size_t best_tuned(std::span<const Weights> chains, const Columns& columns) {
  std::vector<std::size_t> order(chains.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t c) {
    return std::pair(chains[c].counts.noise.particles, chains[c].counts.evaluations);
  });
  const std::vector<double> agility = agilities(chains, columns);
  return std::ranges::max(std::span(order).subspan(order.size() / 4, order.size() / 2), {},
                          [&](std::size_t c) { return agility[c]; });
}

}  // namespace

void share_tuning(Crew& crew, RunState& state, std::span<const std::vector<Weights>> reports,
                  std::int64_t steps_left) {
  if (state.setup.chains < fewest_to_balance || state.pilot) return;
  order::Lend lend;
  std::size_t next_chain = 0;
  for (std::size_t k = 0; k < reports.size(); ++k) {
    PartState& part = state.parts[k];
    const std::vector<Weights>& chains = reports[k];
    const std::size_t first = std::exchange(next_chain, next_chain + chains.size());
    const std::int64_t burn = ceiling(2 * part.slowest_time);
    const bool tuned = !chains[0].traces.empty() && chains[0].tuning_steps > 0;
    if (!tuned || part.warmth != Warmth::ready || !part.fault.empty() || chains.size() < 4 ||
        burn * std::ssize(chains) > steps_left)
      continue;
    lend.chains.push_back(first + best_tuned(chains, crew.scene().columns()));
    part.goal.window = {.id = part.goal.window.id + 1, .burn = burn};
    steps_left -= burn * std::ssize(chains);
  }
  if (lend.chains.empty()) return;
  order::Adopt adopt;
  for (auto& lent : crew.ask<Tuning>(lend))
    adopt.tunings.push_back(lent.empty() ? Tuning() : std::move(lent[0]));
  crew.command(adopt);
}

bool deal_again(Crew& crew, RunState& state, const Situation& now, const Assessment& assessment,
                const Standing& standing) {
  const std::size_t chains = state.setup.chains;
  const std::size_t parts = state.parts.size();
  if (parts == 1 || chains < std::max(fewest_to_balance, 4 * parts) || !(standing.worst > 1) ||
      state.dealt_for == state.setup.generation) {
    return false;
  }
  const std::vector<double> work = work_needed(state, now, assessment, standing);
  const std::vector<std::size_t> counts = apportion(work, chains);
  double as_dealt = 0;
  double afresh = 0;
  for (std::size_t k = 0; k < parts; ++k) {
    const Ledger& ledger = now.ledgers[k];
    const double done = ledger.ess() * ledger.thin * ledger.step_cost;
    as_dealt = std::max(as_dealt, (work[k] - done) / real(ledger.chains));
    const double warm_up =
        (2 * real(ledger.tuning_steps) + 40 * state.parts[k].warmed_time) * ledger.step_cost;
    afresh = std::max(afresh, work[k] / real(counts[k]) + warm_up);
  }
  if (as_dealt < 1.1 * afresh || afresh * real(chains) > real(now.steps_left)) return false;

  auto starts = spread_starts(crew, state, now.ledgers, counts);
  const std::vector<PartState> before = state.parts;
  retire_chains(crew, state);
  std::vector<std::size_t> firsts(parts);
  std::exclusive_scan(counts.begin(), counts.end(), firsts.begin(), std::size_t{0});
  begin_epoch(crew, state, state.setup.axes, chains, std::move(starts), std::move(firsts));
  for (std::size_t k = 0; k < parts; ++k) {
    PartState& part = state.parts[k];
    part.warmed_time = before[k].warmed_time;
    part.minor = before[k].minor;
    part.faint = before[k].faint;
    part.dormant = before[k].dormant;
  }
  return true;
}

}  // namespace shingle::engine
