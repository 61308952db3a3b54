#include "samplers/stand_in/samples.hpp"

#include "engine/worker/streams.hpp"
#include "math/stats/weights.hpp"
#include "samplers/population/free_space.hpp"

namespace shingle::engine {
namespace {

using fit::Column;
using fit::Index;
using fit::Matrix;

// Each takes four more features, and a calibration the square of those in time.
constexpr std::size_t most_shaped = 40;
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

/// The fresh calls may well show no point that the emulated quantities put on the wrong side of an
/// event. So the draws are given those calls' errors, to see how many would cross.
void allow_for_crossings(fit::Correction& correction, const CoveredTarget& target,
                         const StandInState& state, const fit::Emulated& draws,
                         const Matrix& quantities, const Matrix& residuals) {
  const Matrix rows = rows_at(target, draws, quantities, 0);
  Matrix moved = quantities;
  for (Index i = 0; i < moved.rows(); ++i) moved.row(i) += residuals.row(i % residuals.rows());
  for (Index q = 0; const char rough : state.stand_in.rough) {
    if (rough != 0) moved.col(q).setConstant(unknown);
    ++q;
  }
  const Eigen::ArrayXXd changes = rows_at(target, draws, moved, 0) - rows;
  const Column shares = fit::shares_of(draws.log_weights());
  const double calls = real(residuals.rows());
  for (const EstimateIndex q : target.estimands().of_events()) {
    const Column change = changes.col(static_cast<Index>(q.place));
    // Of a rough quantity nothing is known but the calls, and the next might be a hit.
    const double crossing = change.isNaN().select(shares / calls, shares * change.abs()).sum();
    double& error = correction.errors[q.place];
    error = std::hypot(error, std::sqrt(crossing / calls));
  }
}

Block block_for(const Layer& layer, std::size_t chain, const CoveredTarget& target,
                const fit::StandIn& stand_in, const fit::Correction& correction) {
  Rng rng = stream(target.setup(), Purpose::candidates, chain, layer.serial);
  const fit::Emulated draws = fit::draws_from(stand_in, static_cast<std::size_t>(layer.size), rng);
  const Matrix quantities = fit::quantities_of(stand_in, draws);
  const Matrix rows = rows_at(target, draws, quantities, stand_in.emulators.size());
  const Column log_ratios = rows.rightCols(1).array().isNaN().select(
      -infinity, draws.log_weights() + correction.log_factors(rows));
  Index heaviest = 0;
  if (log_ratios.maxCoeff(&heaviest) == -infinity)
    throw std::runtime_error("the emulator has no mass within the parameters' ranges");

  const FreeSpace space(target, false);
  Block block{layer.serial, layer.generation, {}, fit::as_vector(log_ratios - stand_in.ceiling)};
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

fit::Correction correction_of(const Run& run, const StandInState& state,
                              const fit::Emulated& draws) {
  const CoveredTarget& target = run.target();
  const fit::StandIn& stand_in = state.stand_in;
  const std::size_t peaks = stand_in.emulators.size();
  const Index count = std::ssize(state.fresh());
  Matrix points(count, draws.points.cols());
  Matrix derived = Matrix::Constant(count, std::ssize(stand_in.rough), unknown);
  Column found(count);
  Column expected(count);
  for (Index i = 0; const fit::Trial& trial : state.fresh()) {
    points.row(i) = fit::as_matrix(trial.point, 1).transpose();
    std::ranges::copy(trial.quantities, derived.row(i).begin());
    found[i] = trial.density - trial.chance;
    expected[i++] = trial.expected - trial.chance;
  }
  const fit::Emulated there = fit::emulated_at(stand_in, std::move(points));
  const Matrix guessed = fit::quantities_of(stand_in, there);
  const Matrix quantities = fit::quantities_of(stand_in, draws);
  fit::Correction correction = fit::correction_by(
      {rows_at(target, there, derived, peaks), found},
      {rows_at(target, there, guessed, peaks), there.walled.select(-infinity, expected)},
      {rows_at(target, draws, quantities, peaks), draws.log_weights()},
      std::min(most_shaped, target.estimands().reported().size()));
  if (!target.has_derived_event() || found.maxCoeff() == -infinity) return correction;
  std::vector<Index> typical;
  for (const std::size_t i :
       stats::resample(fit::as_vector(fit::shares_of(found)), state.fresh().size()))
    typical.push_back(static_cast<Index>(i));
  allow_for_crossings(correction, target, state, draws, quantities,
                      (derived - guessed)(typical, Eigen::indexing::all));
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

Sketch sketch_of(const Run& run, const fit::StandIn& stand_in, const fit::Emulated& draws) {
  const FreeSpace space(run.target(), false);
  const fit::Cloud cloud =
      fit::condensed(draws.points, fit::shares_of(draws.log_weights()), points_in_sketch);
  const Matrix quantities = fit::quantities_of(stand_in, fit::emulated_at(stand_in, cloud.points));
  Sketch sketch{.generation = run.state().setup.generation, .complete = true};
  for (Index i = 0; i < cloud.points.rows(); ++i) {
    std::vector<double> x = space.place(fit::as_vector(cloud.points.row(i).transpose())).x;
    if (x.empty()) continue;
    sketch.points.push_back({std::move(x), 0, fit::as_vector(quantities.row(i).transpose())});
    sketch.weights.push_back(cloud.weights[i]);
  }
  return sketch;
}

bool draw_corrected(Run& run, StandInState& state) {
  const std::vector<Layer>& layers = run.parts()[0].goal.layers;
  const auto layer = std::ranges::lower_bound(layers, state.next_serial, {}, &Layer::serial);
  if (layer == layers.end() || !state.correction) return false;
  order::Deposit deposit;
  for (std::size_t id = 0; id < run.state().setup.chains; ++id) {
    run.heartbeat("sampling");
    deposit.blocks.push_back(
        {block_for(*layer, id, run.target(), state.stand_in, *state.correction)});
  }
  state.next_serial = layer->serial + 1;
  run.workers().command(std::move(deposit));
  run.close_cache({});
  return true;
}

}  // namespace shingle::engine
