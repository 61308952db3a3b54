#include "engine/rules/dealing.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "engine/rules/effort.hpp"

namespace shingle::engine {
namespace {

// Fewer chains than this seldom have a rank each.
constexpr std::size_t fewest_to_deal = 16;
// With fewer chains to a part there are too few to move between parts, or to choose a tuning from.
constexpr std::size_t fewest_in_part = 4;
// A warm-up takes about two stretches of adaptation and so many autocorrelation times.
constexpr double times_in_warm_up = 40;
// The estimates of work are not good to less than this.
constexpr double least_gain = 1.1;
// Another chain's tuning changes the target in no way, so a short burn-in does.
constexpr double times_after_adopting = 2;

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

/// For each chain, the mean square of its trace's jumps in the quantity where that is smallest
/// against the other chains'.
std::vector<double> agilities(std::span<const Weights> chains) {
  std::vector<double> least(chains.size(), infinity);
  for (std::size_t q = 0; q < chains[0].trace.values.size(); ++q) {
    std::vector<double> jumps;
    for (const Weights& chain : chains) {
      double& total = jumps.emplace_back(0);
      const std::vector<double>& trace = chain.trace.values[q];
      for (std::size_t i = 1; i < trace.size(); ++i) total += square(trace[i] - trace[i - 1]);
    }
    const double all = std::accumulate(jumps.begin(), jumps.end(), 0.0);
    if (!(all > 0 && all < infinity)) continue;
    for (std::size_t c = 0; c < chains.size(); ++c) least[c] = std::min(least[c], jumps[c] / all);
  }
  return least;
}

/// The most agile for its cost, of the half whose cost is in the middle. The cheapest may take
/// steps too bold, or too few particles, for places that their warm-up never saw.
std::size_t best_tuned(std::span<const Weights> chains) {
  std::vector<std::size_t> order(chains.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t c) {
    return std::pair(chains[c].counts.noise.particles, chains[c].trace.evaluations);
  });
  const std::vector<double> agility = agilities(chains);
  return std::ranges::max(
      std::span(order).subspan(order.size() / 4, order.size() / 2), {},
      [&](std::size_t c) { return agility[c] / real(1 + chains[c].trace.evaluations); });
}

}  // namespace

SharedTuning share_tuning(std::vector<PartState> parts,
                          std::span<const std::vector<Weights>> reports, std::int64_t steps_left) {
  SharedTuning shared{std::move(parts)};
  std::size_t next_chain = 0;
  for (std::size_t k = 0; k < reports.size(); ++k) {
    PartState& part = shared.parts[k];
    const std::vector<Weights>& chains = reports[k];
    const std::size_t first = next_chain;
    for (const Weights& some : chains) next_chain += static_cast<std::size_t>(some.chains);
    const std::int64_t burn = ceiling(times_after_adopting * part.slowest_time);
    const bool tuned = !chains[0].trace.log_densities.empty() && chains[0].tuning_steps > 0;
    if (!tuned || part.warm_up != WarmUp::done || part.fault || chains.size() < fewest_in_part ||
        burn * std::ssize(chains) > steps_left)
      continue;
    shared.lenders.push_back(first + best_tuned(chains));
    part.goal.window = {.id = part.goal.window.id + 1, .burn = burn};
    steps_left -= burn * std::ssize(chains);
  }
  return shared;
}

std::optional<std::vector<std::size_t>> new_deal(std::span<const PartState> parts,
                                                 const Situation& now, const Assessment& assessment,
                                                 const ErrorRatios& errors) {
  std::size_t chains = 0;
  for (const Ledger& ledger : now.ledgers) chains += static_cast<std::size_t>(ledger.chains);
  if (parts.size() == 1 || chains < std::max(fewest_to_deal, fewest_in_part * parts.size()) ||
      !(errors.worst > 1) || now.dealt_by_need) {
    return {};
  }
  // The evaluations that each part's samples will have taken when sampling pauses.
  const Effort effort = effort_so_far(assessment, now);
  auto work = share_effort(assessment, errors.ratios, now.control.pause_share, effort);
  std::ranges::transform(work, effort.costs, work.begin(), std::multiplies());

  std::vector<std::size_t> counts = apportion(work, chains);
  double as_dealt = 0;
  double afresh = 0;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Ledger& ledger = now.ledgers[k];
    const double done = ledger.ess() * ledger.thin * ledger.step_cost;
    as_dealt = std::max(as_dealt, (work[k] - done) / real(ledger.chains));
    const double warm_up =
        (2 * real(ledger.tuning_steps) + times_in_warm_up * parts[k].warmed_time) *
        ledger.step_cost;
    afresh = std::max(afresh, work[k] / real(counts[k]) + warm_up);
  }
  if (as_dealt < least_gain * afresh || afresh * real(chains) > real(now.budget())) return {};
  return counts;
}

}  // namespace shingle::engine
