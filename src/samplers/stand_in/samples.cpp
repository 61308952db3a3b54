#include "samplers/stand_in/samples.hpp"

#include <map>

#include "engine/worker/streams.hpp"
#include "samplers/population/free_space.hpp"
#include "samplers/stand_in/subject.hpp"

namespace shingle::engine {
namespace {

using fit::Column;
using fit::Index;
using fit::Matrix;

constexpr double unseen_crossings = 2;
constexpr std::size_t points_in_sketch = 1000;

/// As correction_of() has them. A point that rounding puts on a bound has only NaNs.
Matrix rows_at(const CoveredTarget& target, const fit::Emulated& at, const Matrix& quantities,
               std::size_t peaks) {
  const FreeSpace space(target, false);
  const std::size_t size = target.estimands().row_size();
  std::vector<double> rows(static_cast<std::size_t>(at.points.rows()) * (size + peaks), unknown);
  for (Index i = 0; i < at.points.rows(); ++i) {
    const std::vector<double> x = space.place(fit::as_vector(at.points.row(i).transpose())).x;
    if (x.empty()) continue;
    const MutableView row = MutableView(rows).subspan(static_cast<std::size_t>(i) * (size + peaks));
    target.evaluate(x, fit::as_vector(quantities.row(i).transpose()), row.first(size));
    for (std::size_t k = 0; k < peaks; ++k) row[size + k] = std::cmp_equal(at.homes[i], k) ? 1 : 0;
  }
  return fit::as_matrix(rows, size + peaks);
}

/// The draws' quantities with the calls' errors. One that most calls give exactly has steps, of
/// which nothing is known but the calls, and is NaN.
Matrix with_errors(Matrix quantities, const Matrix& errors) {
  for (Index i = 0; i < quantities.rows(); ++i) quantities.row(i) += errors.row(i % errors.rows());
  for (const Index q : fit::rows_where(2 * (errors.array() == 0).colwise().count() > errors.rows()))
    quantities.col(q).setConstant(unknown);
  return quantities;
}

/// The fresh calls may well show no point that the emulated quantities put on the wrong side of an
/// event. So its error allows for as many as would cross under their errors, up to a few: more
/// would have shown. `calls` is how many each draw has on average.
void allow_for_crossings(fit::Correction& correction, const Estimands& estimands,
                         const Matrix& rows, const Matrix& moved, const Column& shares,
                         const Column& calls) {
  for (const EstimateIndex q : estimands.of_events()) {
    const auto column = static_cast<Index>(q.place);
    const Column changes = (moved.col(column) - rows.col(column)).cwiseAbs();
    const fit::Flags rarer = rows.col(column).array() == (correction.means[q.place] < 0.5 ? 1 : 0);
    const double weight_of_call = (rarer && shares > 0).any()
                                      ? rarer.select(shares, 0).sum() / rarer.select(calls, 0).sum()
                                      : 1 / calls.sum();
    const double crossing = std::min(unseen_crossings * weight_of_call,
                                     changes.isNaN().select(shares, shares * changes).sum());
    double& error = correction.errors[q.place];
    error = std::hypot(error, std::sqrt(crossing * weight_of_call));
  }
}

Block block_for(const Layer& layer, std::size_t chain, const CoveredTarget& target,
                const fit::Emulation& emulation, const fit::Correction& correction) {
  Rng rng = stream(target.setup(), Purpose::candidates, chain, layer.serial);
  const fit::Emulated draws = emulation.draws(static_cast<std::size_t>(layer.size), rng);
  const Matrix quantities = emulation.quantities(draws);
  const Matrix rows = rows_at(target, draws, quantities, emulation.peaks());
  const Column log_ratios = rows.rightCols(1).array().isNaN().select(
      -infinity, draws.log_weights() + correction.log_factors(rows));
  Index heaviest = 0;
  if (log_ratios.maxCoeff(&heaviest) == -infinity)
    throw std::runtime_error("the emulator has no mass within the parameters' ranges");

  const FreeSpace space(target, false);
  Block block{
      layer.serial, layer.generation, {}, fit::as_vector(log_ratios - emulation.log_scale())};
  block.draw_ratios = fit::as_vector(log_ratios);
  for (Index i = 0; i < log_ratios.size(); ++i) {
    // One with no weight may lie anywhere, or nowhere.
    const Index shown = log_ratios[i] > -infinity ? i : heaviest;
    const FreeSpace::Placed placed =
        space.place(fit::as_vector(draws.points.row(shown).transpose()));
    std::ranges::copy(placed.x, std::back_inserter(block.states));
    std::ranges::copy(quantities.row(shown), std::back_inserter(block.quantities));
    block.log_densities.push_back(draws.log_densities[shown] - placed.log_jacobian);
  }
  return block;
}

}  // namespace

fit::Correction correction_of(const Run& run, const fit::Emulation& emulation,
                              std::span<const fit::Trial> fresh, const fit::Emulated& draws,
                              const Column& chances) {
  const CoveredTarget& target = run.target();
  const std::size_t peaks = emulation.peaks();
  const Matrix quantities = emulation.quantities(draws);
  // A draw that was chosen twice is one call of twice the weight, and no second opinion.
  std::map<std::vector<double>, fit::Trial> distinct;
  for (const fit::Trial& trial : fresh) {
    const auto [known, is_new] = distinct.try_emplace(trial.point, trial);
    if (!is_new) known->second.chance = -log_add(-known->second.chance, -trial.chance);
  }
  const Index count = std::ssize(distinct);
  Matrix points(count, draws.points.cols());
  Matrix derived = Matrix::Constant(count, quantities.cols(), unknown);
  Column chosen(count);
  Column found(count);
  for (Index i = 0; const auto& [point, trial] : distinct) {
    std::ranges::copy(point, points.row(i).begin());
    std::ranges::copy(trial.quantities, derived.row(i).begin());
    chosen[i] = trial.chance;
    found[i++] = trial.density;
  }
  const fit::Emulated there = emulation.at(std::move(points));
  const Matrix guessed = emulation.quantities(there);
  const Matrix rows = rows_at(target, draws, quantities, peaks);
  fit::Correction correction =
      fit::correction_by({rows_at(target, there, derived, peaks), found - chosen},
                         {rows_at(target, there, guessed, peaks),
                          there.walled.select(-infinity, there.log_densities - chosen)},
                         {rows, draws.log_weights()}, target.estimands().reported().size());
  const std::vector<Index> called = fit::rows_where(found > -infinity);
  if (target.has_derived_event() && !called.empty()) {
    const Matrix errors = (derived - guessed)(called, Eigen::indexing::all);
    allow_for_crossings(correction, target.estimands(), rows,
                        rows_at(target, draws, with_errors(quantities, errors), peaks),
                        fit::shares_of(draws.log_weights()), real(count) * chances);
  }
  return correction;
}

double error_ratio(const Run& run, const fit::Correction& correction) {
  if (!std::isfinite(correction.log_ratio + correction.error_of_ratio)) return infinity;
  Assessment found{.merged = {{}, correction.means, correction.variances},
                   .errors = ByEstimate(correction.errors)};
  found.merged.log_evidence = found.errors.size();
  found.errors.push_back(correction.error_of_ratio);
  return compare_with_bounds(found, run.target().estimands(), run.bounds()).worst;
}

Sketch sketch_of(const Run& run, const fit::Emulation& emulation, const fit::Emulated& draws) {
  const fit::Cloud cloud =
      fit::condensed(draws.points, fit::shares_of(draws.log_weights()), points_in_sketch);
  Sketch sketch = FreeSpace(run.target(), false)
                      .sketch_of(cloud, emulation.quantities(emulation.at(cloud.points)));
  sketch.complete = true;
  return sketch;
}

bool draw_corrected(Run& run, StandInState& state) {
  const std::vector<Layer>& layers = run.parts()[0].goal.layers;
  const auto layer = std::ranges::lower_bound(layers, state.next_serial, {}, &Layer::serial);
  if (layer == layers.end() || !state.correction) return false;
  const auto emulation = emulation_of(run, state);
  order::Deposit deposit;
  for (std::size_t id = 0; id < run.state().setup.chains; ++id) {
    run.heartbeat("sampling");
    deposit.blocks.push_back({block_for(*layer, id, run.target(), *emulation, *state.correction)});
  }
  state.next_serial = layer->serial + 1;
  run.workers().command(std::move(deposit));
  run.close_cache({});
  return true;
}

}  // namespace shingle::engine
