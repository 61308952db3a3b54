#include "engine/coordinator/assess.hpp"

#include <algorithm>

#include "engine/control/checks.hpp"
#include "engine/control/errors.hpp"
#include "engine/control/fitting.hpp"
#include "engine/control/rarity.hpp"

namespace shingle::engine {
namespace {

constexpr std::int64_t batches_of_walks = 32;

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

std::vector<cover::Tally> count_cells(const Run& run, const std::vector<double>& units) {
  order::Count order{scales_of(run.ledgers()), {}, units};
  for (std::size_t k = 0; k < run.parts().size(); ++k)
    order.visits.push_back(visit_length(run.parts()[k], run.ledgers()[k]));
  std::vector<cover::Tally> tallies;
  for (const auto& chains : run.workers().ask<cover::Tally>(order)) {
    tallies.emplace_back();
    for (const cover::Tally& chain : chains) cover::add(tallies.back(), chain);
    for (const cover::CellTally& cell : tallies.back()) {
      if (std::ranges::count(run.target().grid().members(cell.cell), tallies.size() - 1) > 0)
        continue;
      throw InputError(
          "samples lie outside their part, so the model has changed a quantity that the cover cuts "
          "along. Start a new run");
    }
  }
  return tallies;
}

/// Asks for batch sums, and again with longer batches wherever they prove too short.
std::vector<Mixing> measure_mixing(const Run& run, std::span<const PartState> parts,
                                   const Assessment& found, std::vector<BridgeTerms> terms) {
  const std::span<const Ledger> ledgers = run.ledgers();
  order::Spread order{scales_of(ledgers), found.merged.means, found.merged.influences, {},
                      std::move(terms),   found.units};
  for (std::size_t k = 0; k < ledgers.size(); ++k)
    order.batches.push_back(first_batch_length(parts[k], ledgers[k]));
  // A pool's samples depend on each other, and one of them comes again in the next.
  if (run.state().setup.fitted()) order.batches[0] = std::max(order.batches[0], 2 * pool_size);
  // A chain's way down the levels and back is far slower than any variable shows.
  if (run.state().fit.rare.walked_levels() > 0)
    order.batches[0] = std::max(order.batches[0], ledgers[0].samples() / batches_of_walks);
  std::vector<Mixing> mixings(ledgers.size());
  while (std::ranges::max(order.batches) > 0) {
    const auto reports = run.workers().ask<Residuals>(order);
    for (std::size_t k = 0; k < ledgers.size(); ++k) {
      if (order.batches[k] == 0) continue;
      mixings[k] = pool(reports[k], run.target().estimands(), found);
      order.batches[k] = next_batch_length(order.batches[k], mixings[k], ledgers[k]);
    }
  }
  return mixings;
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
  std::vector<PartState> parts = run.parts();
  for (std::size_t k = 0; PartState & part : parts) {
    if (closing && k >= grid.given_parts() && ledgers[k].ess() == 0) part.needs.samples = false;
    found.parts.push_back({first_doubt(part, ledgers[k]), {part.watched_time, part.slowest_time}});
    all_have_weight = all_have_weight && (ledgers[k].ess() > 0 || !part.needs.samples);
    ++k;
  }
  if (!all_have_weight) return found;

  found.units = units_for(run);
  const std::vector<cover::Tally> tallies = count_cells(run, found.units);
  timed_as_merge(run.workers(), [&] { found.links = cover::visited_links(grid, tallies); });
  Weighed weighed = run.weighing().weigh(run.survey(), found.links);
  const auto cast_doubts = [&](std::size_t parts_in_turn) {
    for (std::size_t k = 0; k < std::min(parts_in_turn, weighed.doubts.size()); ++k)
      found.parts[k].cast(weighed.doubts[k]);
  };
  // An added part's mixing is judged first, since that decides whether it stays.
  cast_doubts(weighed.possible ? grid.given_parts() : grid.parts());
  found.missing_links = std::move(weighed.missing_links);
  if (!weighed.possible) return found;
  timed_as_merge(run.workers(), [&] {
    found.merged = cover::merge(grid, tallies, {weighed.known, weighed.log_masses},
                                closing && grid.parts() > 1);
  });
  found.errors = {found.merged.means.size(), unknown};
  found = with_flaws(std::move(found), estimands, run.state().tails);

  const auto mixings = measure_mixing(run, parts, found, std::move(weighed.terms));
  found = with_mixing(std::move(found), parts, ledgers, mixings, estimands);
  cast_doubts(grid.parts());
  if (run.state().setup.fitted() && run.options().evidence && !gives_evidence(ledgers[0]))
    found.parts[0].cast(Doubt::no_samples);
  if (!found.certain()) return found;
  found.omitted = run.layout().omitted(run.survey(), found);
  const RareState& rare = run.state().fit.rare;
  const std::vector<EstimateIndex> weighed_apart = weighed_events(rare, found, estimands);
  found =
      with_errors(std::move(found), estimands, grid, {ledgers, tallies, mixings, weighed_apart});
  found = with_upper_bounds(std::move(found), estimands, rare, ledgers[0]);
  if (!run.state().setup.fitted()) return found;
  return with_drawn_evidence(std::move(found), ledgers[0]);
}

}  // namespace shingle::engine
