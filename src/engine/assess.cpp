#include "engine/assess.hpp"

#include <algorithm>

#include "engine/weighing.hpp"
#include "io/stopwatch.hpp"
#include "stats/distributions.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr double shortest_batch = 8;
// Batches lengthen as a part grows, so that a slow and faint component is caught in the end. After
// a disagreement between chains they are longer still.
constexpr double most_batches = 256;
constexpr double most_batches_if_wary = 48;
constexpr double least_degrees = 10;
constexpr double false_alarm_rate = 1e-3;
// Below about this many hits, the scatter of the hits says too little about an event's error.
constexpr double few_hits = 30;

/// Chains with an autocorrelation time T, thinned to every k-th step, have the time coth(k / T).
double time_in_steps(double kept_time, double thin) {
  return std::max(1.0, thin / std::atanh(1 / std::max(kept_time, 1.05)));
}

struct PartSpread {
  stats::BatchSums sums;
  std::vector<double> independent;
  /// Autocorrelation times in samples.
  double watched_time = 1;
  double slowest_time = 1;
};

PartSpread pool(std::span<const Residuals> chains, const Columns& columns) {
  PartSpread spread;
  spread.independent.resize(chains[0].independent.size());
  for (const Residuals& chain : chains) {
    spread.sums += chain.sums;
    for (std::size_t q = 0; q < spread.independent.size(); ++q) {
      spread.independent[q] += chain.independent[q];
    }
  }
  for (std::size_t q = 0; q < columns.reported(); ++q) {
    const double time = spread.sums.variance(q) / spread.independent[q];
    if (!std::isfinite(time)) continue;
    spread.slowest_time = std::max(spread.slowest_time, time);
    if (columns.all()[q].watched) spread.watched_time = std::max(spread.watched_time, time);
  }
  if (spread.independent.size() > columns.real_valued()) {
    const double time =
        spread.sums.variance(spread.sums.squares.size() - 1) / spread.independent.back();
    if (std::isfinite(time)) spread.slowest_time = std::max(spread.slowest_time, time);
  }
  return spread;
}

/// Asks for batch sums, and again with longer batches wherever they prove too short.
std::vector<PartSpread> measure_spread(Crew& crew, const RunState& state,
                                       std::span<const Ledger> ledgers, const cover::Merged& merged,
                                       std::vector<BridgeTerms> bridges) {
  order::Spread order{scales_of(ledgers), merged.means, merged.influences, {}, std::move(bridges)};
  for (std::size_t k = 0; k < ledgers.size(); ++k) {
    const PartState& part = state.parts[k];
    const double batches = part.wary ? most_batches_if_wary : most_batches;
    order.batches.push_back(
        part.dormant ? 0
                     : ceiling(std::max({shortest_batch, 2 * part.slowest_time / ledgers[k].thin,
                                         real(ledgers[k].samples()) / batches})));
  }
  std::vector<PartSpread> spreads(ledgers.size());
  while (std::ranges::max(order.batches) > 0) {
    const auto reports = crew.ask<Residuals>(order);
    for (std::size_t k = 0; k < ledgers.size(); ++k) {
      std::int64_t& batch = order.batches[k];
      if (batch == 0) continue;
      spreads[k] = pool(reports[k], crew.scene().columns());
      // Whole chains are independent, so a batch of that length is always long enough.
      const bool too_short = spreads[k].slowest_time > 0.75 * real(batch) &&
                             batch * ledgers[k].chains < ledgers[k].samples() &&
                             spreads[k].sums.degrees() >= least_degrees;
      batch = too_short ? ceiling(2 * spreads[k].slowest_time) : 0;
    }
  }
  return spreads;
}

/// An F test of the chains' totals against their batches, for the worst real-valued column.
bool chains_disagree(const PartSpread& spread, const Ledger& ledger, const Columns& columns,
                     std::size_t parts) {
  double worst = 0;
  for (std::size_t q = 0; q < columns.reported(); ++q) {
    const double ratio = spread.sums.variance_between_chains(q) / spread.sums.variance(q);
    if (std::isfinite(ratio)) worst = std::max(worst, ratio);
  }
  return ledger.chains > 1 && worst > 2 &&
         stats::variance_ratio_tail(worst, real(ledger.chains - 1), spread.sums.degrees()) <
             false_alarm_rate / real(columns.reported() * parts);
}

Doubt first_doubt(const PartState& part, const Ledger& ledger) {
  if (part.dormant) return Doubt::none;
  if (ledger.samples() == 0) return Doubt::no_samples;
  if (!part.fault.empty()) return Doubt::fault;
  if (ledger.ess() == 0 || ledger.fresh.heavy_tailed) return Doubt::heavy_weights;
  return ledger.all_moved ? Doubt::none : Doubt::stuck;
}

void cast_doubt(PartAssessment& part, Doubt doubt) {
  if (part.doubt == Doubt::none) part.doubt = doubt;
}

/// Whether the part's own interval leaves the event in no doubt.
bool decides(const Scene& scene, std::size_t part, const Event& event) {
  const auto& variables = scene.axis_variables();
  const auto axis = std::ranges::find(variables, event.variable);
  if (axis == variables.end()) return false;
  const Interval interval =
      scene.grid().interval(part, static_cast<std::size_t>(axis - variables.begin()));
  return event.happens(interval.lower) == event.happens(interval.upper);
}

/// Chebyshev's bound on the share of a part that lies across the event's threshold from its mean.
double most_across(const Columns& columns, const cover::Tally& tally, const Event& event) {
  const auto column =
      std::ranges::find(columns.all(), columns.variables()[event.variable].name, &Column::name);
  if (column == columns.all().end()) return 1;
  const auto q = static_cast<std::size_t>(column - columns.all().begin());
  double most = 0;
  for (const cover::CellTally& cell : tally)
    most += cell.spreads[q] / square(cell.means[q] - event.threshold);
  // A sample with no spread, as of a count that is nearly always 0, bounds nothing.
  return most > 0 ? most / cover::total_weight(tally) : 1;
}

/// Adds to a probability's variance the square of one more hit, in each part whose samples say too
/// little of it: those with few hits, and those with none that could have had some. Only the model
/// knows where an alternative can turn up, so its hits elsewhere excuse a part that has none.
void allow_for_unseen_hits(Assessment& found, std::size_t q, const Scene& scene,
                           std::span<const cover::Tally> tallies, std::span<const Ledger> ledgers,
                           std::span<const PartSpread> spreads) {
  const Columns& columns = scene.columns();
  const double p = found.merged.means[q];
  const double rarer = std::min(p, 1 - p);
  double variance = 0;
  for (const PartAssessment& part : found.parts) variance += part.variances[q];
  const bool few = !(rarer > 0 && variance * few_hits < square(rarer));
  for (std::size_t k = 0; k < tallies.size(); ++k) {
    const auto all_are = [&](double value) {
      return std::ranges::all_of(tallies[k],
                                 [&](const auto& cell) { return cell.means[q] == value; });
    };
    if (tallies[k].empty()) continue;
    double share = spreads[k].watched_time / ledgers[k].ess();
    if (!all_are(0) && !all_are(1)) {
      if (!few) continue;
    } else if (q < columns.real_valued()) {
      const Event& event = columns.events()[q - columns.reported()];
      if (decides(scene, k, event)) continue;
      if (rarer > 0) share = std::min(share, most_across(columns, tallies[k], event));
    } else if (rarer > 0) {
      continue;
    }
    found.parts[k].variances[q] += square(found.merged.masses[k] * share);
  }
}

void combine_errors(Assessment& found, const Scene& scene, std::span<const cover::Tally> tallies,
                    std::span<const Ledger> ledgers, std::span<const PartSpread> spreads) {
  const Columns& columns = scene.columns();
  std::vector<double> degrees;
  for (std::size_t k = 0; k < spreads.size(); ++k) {
    degrees.push_back(tallies[k].empty() ? infinity : spreads[k].sums.degrees());
    found.parts[k].variances.resize(found.errors.size());
  }
  for (std::size_t q = 0; q < found.errors.size(); ++q) {
    double total = 0;
    for (std::size_t k = 0; k < spreads.size(); ++k) {
      total += found.parts[k].variances[q] = tallies[k].empty() ? 0 : spreads[k].sums.variance(q);
    }
    // Welch and Satterthwaite's degrees of freedom for the sum.
    double inverse_degrees = 0;
    for (std::size_t k = 0; k < spreads.size() && total > 0; ++k) {
      inverse_degrees += square(found.parts[k].variances[q] / total) / degrees[k];
    }
    // Rounding leaves a trace of variance even in a column that is constant.
    const bool constant = found.merged.variances[q] == 0;
    const double widening = constant ? 0 : square(stats::student_widening(1 / inverse_degrees));
    for (PartAssessment& part : found.parts) part.variances[q] *= widening;

    const bool is_column = q < columns.all().size();
    if (is_column && columns.all()[q].kind != Column::Kind::variable && !columns.all()[q].settled) {
      allow_for_unseen_hits(found, q, scene, tallies, ledgers, spreads);
    }
    total = 0;
    for (const PartAssessment& part : found.parts) total += part.variances[q];
    found.errors[q] = std::sqrt(total);
  }
}

std::vector<cover::Tally> count_cells(Crew& crew, const RunState& state,
                                      std::span<const Ledger> ledgers) {
  order::Count order{scales_of(ledgers), {}};
  for (std::size_t k = 0; k < ledgers.size(); ++k) {
    order.visits.push_back(ceiling(2 * state.parts[k].slowest_time / ledgers[k].thin));
  }
  std::vector<cover::Tally> tallies;
  for (const auto& chains : crew.ask<cover::Tally>(order)) {
    tallies.emplace_back();
    for (const cover::Tally& chain : chains) cover::add(tallies.back(), chain);
    for (const cover::CellTally& cell : tallies.back()) {
      if (std::ranges::count(crew.scene().grid().members(cell.cell), tallies.size() - 1) > 0)
        continue;
      throw InputError(
          "samples lie outside their part, so the model has changed a quantity that the cover cuts "
          "along. Start a new run");
    }
  }
  return tallies;
}

/// Says whether the parts can be weighed at all.
bool check_links(Assessment& found, const cover::Grid& grid) {
  found.missing_links = cover::missing_links(grid, found.links, cover::visits_for_a_link);
  for (const cover::Link& link : found.missing_links)
    cast_doubt(found.parts[link.from], Doubt::weak_link);
  return found.missing_links.empty() || cover::missing_links(grid, found.links, 0.5).empty();
}

bool check_bridges(Assessment& found, const Bridges& bridges) {
  for (std::size_t k = 0; k < found.parts.size(); ++k) {
    if (bridges.log_masses[k] != -infinity && !(bridges.pairs[k] >= cover::visits_for_a_link))
      cast_doubt(found.parts[k], Doubt::weak_bridge);
  }
  return std::ranges::none_of(bridges.log_masses, [](double mass) { return std::isnan(mass); });
}

void check_mixing(PartAssessment& part, const PartSpread& spread, const Ledger& ledger,
                  const Columns& columns, std::size_t parts) {
  if (spread.sums.degrees() < least_degrees) {
    cast_doubt(part, Doubt::slow);
  } else if (chains_disagree(spread, ledger, columns, parts)) {
    cast_doubt(part, Doubt::disagreement);
  }
}

void learn_times(PartAssessment& part, const PartSpread& spread, const Ledger& ledger) {
  // Uneven weights hide autocorrelation, so such samples may raise the times but not lower them.
  const bool even =
      spread.sums.degrees() >= least_degrees && ledger.ess() > 0.7 * real(ledger.samples());
  const auto learn = [&](double& time, double kept_time) {
    if (!even && kept_time < 2) return;
    time = std::max(time_in_steps(kept_time, ledger.thin), even ? 1 : time);
  };
  learn(part.watched_time, spread.watched_time);
  learn(part.slowest_time, spread.slowest_time);
}

}  // namespace

bool Assessment::certain() const {
  return std::ranges::all_of(parts, [](const auto& part) { return part.doubt == Doubt::none; });
}

Assessment assess(Crew& crew, const RunState& state, std::span<const Ledger> ledgers,
                  View known_masses, bool with_masses) {
  const Columns& columns = crew.scene().columns();
  const cover::Grid& grid = crew.scene().grid();
  Assessment found;
  for (std::size_t k = 0; k < ledgers.size(); ++k) {
    const PartState& part = state.parts[k];
    found.parts.push_back(
        {first_doubt(part, ledgers[k]), {}, part.watched_time, part.slowest_time});
  }
  for (std::size_t k = 0; k < ledgers.size(); ++k) {
    if (ledgers[k].ess() == 0 && !state.parts[k].dormant) return found;
  }

  const std::vector<cover::Tally> tallies = count_cells(crew, state, ledgers);
  const io::Stopwatch watch;
  if (grid.parts() > 1) found.links = cover::visited_links(grid, tallies);
  Bridges bridges;
  if (state.setup.bridged) {
    bridges = weigh_by_bridges(crew, ledgers);
    if (!check_bridges(found, bridges)) return found;
  } else if (grid.parts() > 1 && known_masses.empty() && !check_links(found, grid)) {
    return found;
  }
  found.merged = cover::merge(grid, tallies, {known_masses, bridges.log_masses},
                              with_masses && grid.parts() > 1);
  if (!state.setup.bridged) crew.charge("merge_seconds", watch.seconds());
  found.errors.assign(found.merged.means.size(), unknown);

  const auto spreads = measure_spread(crew, state, ledgers, found.merged, std::move(bridges.terms));
  for (std::size_t k = 0; k < ledgers.size(); ++k) {
    if (state.parts[k].dormant) continue;
    if (!state.parts[k].faint)
      check_mixing(found.parts[k], spreads[k], ledgers[k], columns, grid.parts());
    learn_times(found.parts[k], spreads[k], ledgers[k]);
  }
  for (std::size_t q = 0; q < columns.reported(); ++q) {
    if (!columns.all()[q].must_vary || found.merged.variances[q] != 0) continue;
    for (std::size_t k = 0; k < ledgers.size(); ++k) {
      if (!state.parts[k].dormant) cast_doubt(found.parts[k], Doubt::stuck);
    }
  }
  if (found.certain()) combine_errors(found, crew.scene(), tallies, ledgers, spreads);
  return found;
}

}  // namespace shingle::engine
