#include "engine/coordinator/assess.hpp"

#include <algorithm>

#include "engine/rules/checks.hpp"
#include "engine/rules/errors.hpp"

namespace shingle::engine {
namespace {

/// A power of two near each variable's size, if any is so far from 1 that its fourth power might
/// overflow or vanish.
std::vector<double> units_for(const Run& run) {
  constexpr int most_binary_digits = 128;
  std::vector<double> units(run.target().estimands().reported().size());
  bool needed = false;
  for (std::size_t q = 0; q < units.size(); ++q) {
    double size = 0;
    for (const auto& chains : run.reports()) {
      for (const Weights& chain : chains) size = std::max(size, chain.magnitudes[q]);
    }
    const int exponent = size > 0 ? std::ilogb(size) : 0;
    units[q] = std::ldexp(1.0, exponent);
    needed = needed || std::abs(exponent) > most_binary_digits;
  }
  return needed ? units : std::vector<double>();
}

std::vector<cover::Tally> count_cells(const Run& run, const order::Measure& measure) {
  order::Count order{scales_of(run.ledgers()), {}, measure};
  for (std::size_t k = 0; k < run.parts().size(); ++k)
    order.visits.push_back(visit_length(run.parts()[k], run.ledgers()[k]));
  std::vector<cover::Tally> tallies = run.workers().totals<cover::Tally>(order);
  for (std::size_t k = 0; k < tallies.size(); ++k) {
    for (const cover::CellTally& cell : tallies[k]) {
      if (std::ranges::count(run.target().grid().members(cell.cell), k) > 0) continue;
      throw InputError(
          "samples lie outside their part, so the model has changed a quantity that the cover cuts "
          "along. Start a new run");
    }
  }
  return tallies;
}

/// Asks for batch sums, and again with longer batches wherever they prove too short.
std::vector<Mixing> measure_mixing(const Run& run, std::span<const PartState> parts,
                                   const Assessment& found, std::vector<BridgeTerms> terms,
                                   const order::Measure& measure) {
  const std::span<const Ledger> ledgers = run.ledgers();
  order::Spread order{scales_of(ledgers),      found.merged.means,
                      found.merged.influences, {},
                      std::move(terms),        measure};
  for (std::size_t k = 0; k < ledgers.size(); ++k)
    order.batches.push_back(first_batch_length(parts[k], ledgers[k]));
  order.batches[0] = std::max(order.batches[0], run.least_batch());
  std::vector<Mixing> mixings(ledgers.size());
  while (std::ranges::max(order.batches) > 0) {
    auto totals = run.workers().totals<Residuals>(order);
    for (std::size_t k = 0; k < ledgers.size(); ++k) {
      if (order.batches[k] == 0) continue;
      mixings[k] = mixing_of(std::move(totals[k]), run.target().estimands(), found);
      order.batches[k] = next_batch_length(order.batches[k], mixings[k], ledgers[k]);
    }
  }
  return mixings;
}

ByEstimate in_units(std::vector<double> errors, const Assessment& found) {
  errors.resize(found.errors.size());
  ByEstimate scaled(std::move(errors));
  for (const EstimateIndex q : scaled.indices()) scaled[q] /= found.unit(q);
  return scaled;
}

/// A closing assessment does without an added part that has no samples yet.
std::vector<PartState> parts_assessed(const Run& run, bool closing) {
  std::vector<PartState> parts = run.parts();
  for (std::size_t k = run.target().grid().given_parts(); closing && k < parts.size(); ++k)
    parts[k].needs.samples = parts[k].needs.samples && run.ledgers()[k].ess() > 0;
  return parts;
}

template <class Work>
void timed_as_merge(Workers& workers, const Work& work) {
  const io::Stopwatch watch;
  work();
  workers.charge("merge_seconds", watch.seconds());
}

}  // namespace

Assessment assess(Run& run, bool closing) {
  const Estimands& estimands = run.target().estimands();
  const cover::Grid& grid = run.target().grid();
  const std::span<const Ledger> ledgers = run.ledgers();
  run.turn_to("summarising");
  Assessment found;
  bool all_have_weight = true;
  const std::vector<PartState> parts = parts_assessed(run, closing);
  for (std::size_t k = 0; const PartState& part : parts) {
    found.parts.push_back(
        {first_diagnostic(part, ledgers[k]), {part.watched_time, part.slowest_time}});
    all_have_weight = all_have_weight && (ledgers[k].ess() > 0 || !part.needs.samples);
    ++k;
  }
  if (!all_have_weight) return found;

  found.units = units_for(run);
  const std::vector<cover::Tally> tallies = count_cells(run, {found.units});
  timed_as_merge(run.workers(), [&] { found.links = cover::visited_links(grid, tallies); });
  NormalisingConstants weighed = run.normaliser().weigh(run.survey(), found.links);
  const auto note_diagnostics = [&](std::size_t parts_in_turn) {
    for (std::size_t k = 0; k < std::min(parts_in_turn, weighed.diagnostics.size()); ++k)
      found.parts[k].cast(weighed.diagnostics[k]);
  };
  // An added part's mixing is judged first, since that decides whether it stays.
  note_diagnostics(weighed.possible ? grid.given_parts() : grid.parts());
  found.missing_links = std::move(weighed.missing_links);
  if (!weighed.possible) return found;
  timed_as_merge(run.workers(), [&] {
    found.merged = cover::merge(grid, tallies, {weighed.known, weighed.log_masses},
                                closing && grid.parts() > 1);
  });
  found.errors = {found.merged.means.size(), unknown};
  found = with_diagnostics(std::move(found), estimands, run.state().tails);

  const auto mixings = measure_mixing(run, parts, found, std::move(weighed.terms), {found.units});
  found = with_mixing(std::move(found), parts, ledgers, mixings, estimands);
  note_diagnostics(grid.parts());
  if (run.target().general().importance_draws && run.options().evidence &&
      !gives_evidence(ledgers[0]))
    found.parts[0].cast(PartDiagnostic::no_samples);
  if (!found.certain()) return found;
  found.omitted = run.layout().omitted(run.survey(), found);
  const Design design = run.design();
  if (design.stands_in) found.omitted = in_units(design.correction.means, found);
  const std::vector<SoughtEvent>& sought = design.sought;
  const std::vector<EstimateIndex> weighed_apart = weighed_events(sought, found, estimands);
  found =
      with_errors(std::move(found), estimands, grid, {ledgers, tallies, mixings, weighed_apart});
  found = with_upper_bounds(std::move(found), estimands, sought, ledgers[0]);
  return with_drawn_evidence(std::move(found), ledgers[0], design.correction.log_evidence);
}

Assessment assess_shares_below(Run& run, std::vector<double> thresholds) {
  const cover::Grid& grid = run.target().grid();
  const order::Measure measure{{}, std::move(thresholds)};
  const std::vector<cover::Tally> tallies = count_cells(run, measure);
  NormalisingConstants weighed = run.normaliser().weigh(run.survey(), run.assessment().links);
  Assessment found{run.assessment().parts,
                   cover::merge(grid, tallies, {weighed.known, weighed.log_masses}, false)};
  found.errors = {found.merged.means.size(), unknown};
  const auto mixings =
      measure_mixing(run, parts_assessed(run, true), found, std::move(weighed.terms), measure);
  return with_errors(std::move(found), run.target().estimands(), grid,
                     {run.ledgers(), tallies, mixings, {}});
}

}  // namespace shingle::engine
