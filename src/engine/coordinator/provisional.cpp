#include "engine/coordinator/provisional.hpp"

#include <algorithm>
#include <cmath>

#include "engine/coordinator/draws.hpp"

namespace shingle::engine {
namespace {

// Effective samples. A stored sketch is worth about so many.
constexpr double worth_of_sketch = 200;
constexpr std::size_t states_glanced_at = 512;
constexpr std::size_t most_named_coordinates = 10'000;

bool is_current(const Sketch& sketch, const Run& run) {
  return sketch.generation == run.state().setup.generation && !sketch.points.empty();
}

/// Empty unless the chains roam the whole space, since nothing says yet how parts weigh.
Sketch glance(const Run& run) {
  Sketch sketch;
  if (!run.target().grid().axes().empty()) return sketch;
  const std::size_t size = run.target().dimension();
  const order::Glance order{states_glanced_at / run.state().setup.chains + 1};
  for (const auto& part : run.workers().ask<Samples>(order)) {
    for (const Samples& chain : part) {
      for (std::size_t i = 0; i < chain.weights.size(); ++i) {
        if (!(chain.weights[i] > 0)) continue;
        const View x = View(chain.states).subspan(i * size, size);
        sketch.points.push_back({{x.begin(), x.end()}});
        sketch.weights.push_back(chain.weights[i]);
      }
    }
  }
  return sketch;
}

/// Quantities may be costly, so they are NaN unless they are known or are all that is reported.
std::vector<double> row_at(const Evaluation& point, const Target& target) {
  std::vector<double> quantities = point.quantities;
  if (quantities.empty() && hides_parameters(target)) {
    quantities.resize(target.about().quantities.size(), unknown);
    target.model().locate(point.point, quantities);
  }
  quantities.resize(target.about().quantities.size(), unknown);
  std::vector<double> row(target.estimands().row_size());
  target.evaluate(point.point, quantities, row);
  return row;
}

void summarise(Estimate& estimate, std::vector<stats::Weighted> sample, bool with_quantiles) {
  double total = 0;
  double mean = 0;
  double squares = 0;
  for (const auto& [value, weight] : sample) {
    const double gap = value - mean;
    mean += gap * weight / (total += weight);
    squares += weight * gap * (value - mean);
  }
  if (!std::isfinite(mean)) return;
  estimate.mean = mean;
  if (sample.size() < 2 || !std::isfinite(squares)) return;
  estimate.sd = std::sqrt(squares / total);
  if (with_quantiles) set_quantiles(estimate, sample);
}

}  // namespace

bool hides_parameters(const Target& target) {
  const auto& reported = target.estimands().reported();
  return reported.empty() || reported[0].place >= target.dimension();
}

bool needs_sketch(const Run& run) {
  if (run.state().pilot || !run.assessment().has_estimates()) return true;
  double size = 0;
  for (std::size_t k = 0; const Ledger& ledger : run.ledgers())
    size += ledger.ess() / std::max(1.0, run.parts()[k++].watched_time / ledger.thin);
  return is_current(run.state().sketch, run) && size < worth_of_sketch;
}

void add_sketch(Result& result, const Run& run, bool may_order) {
  const Uncharged at_counted_points;
  const Target& target = run.target();
  Sketch sketch = is_current(run.state().sketch, run) ? run.state().sketch
                  : may_order                         ? glance(run)
                                                      : Sketch();
  if (sketch.points.empty() && is_current(run.passing_sketch(), run)) sketch = run.passing_sketch();
  if (const Highest highest = run.counts().highest;
      sketch.points.empty() && highest.generation == run.state().setup.generation)
    sketch = {0, {{highest.point}}, {1}};
  std::vector<std::vector<double>> rows;
  for (const Evaluation& point : sketch.points) rows.push_back(row_at(point, target));

  const Estimands& estimands = target.estimands();
  for (Estimate& estimate : result.estimates) estimate = {estimate.name, estimate.watched};
  for (std::size_t q = 0; q < estimands.row_size() && !rows.empty(); ++q) {
    const bool variable = q < estimands.reported().size();
    if (variable && estimands[estimands.reported()[q]].random &&
        sketch.points[0].quantities.empty())
      continue;
    std::vector<stats::Weighted> sample;
    for (std::size_t i = 0; i < rows.size(); ++i) sample.push_back({rows[i][q], sketch.weights[i]});
    // In a result the events come last.
    summarise(result.estimates[variable ? q : q + estimands.size() - estimands.row_size()],
              std::move(sample), variable);
  }
}

void mark_provisional(Result& result) {
  result.provisional = true;
  for (Estimate& estimate : result.estimates) estimate.mcse = estimate.ess = std::nullopt;
  for (PartMass& part : result.parts) {
    if (result.parts.size() > 1) part.mcse.reset();
  }
  for (RareEvent& event : result.rare_events) event = {event.name};
  result.log_evidence = result.log_predictive = std::nullopt;
  result.log_predictive_sum.reset();
  result.modes.clear();
}

std::map<std::string, double> named_point(View x, const Target& target) {
  const Uncharged at_counted_point;
  const std::vector<double> row = row_at({{x.begin(), x.end()}}, target);
  const Estimands& estimands = target.estimands();
  std::map<std::string, double> point;
  for (std::size_t q = 0; q < std::min(estimands.reported().size(), most_named_coordinates); ++q) {
    const VariableIndex v = estimands.reported()[q];
    const bool shown = hides_parameters(target) || v.place < target.dimension();
    if (shown && !estimands[v].random && std::isfinite(row[q])) point[estimands[v].name] = row[q];
  }
  return point;
}

std::optional<Best> best_of(const Run& run) {
  const Highest highest = run.counts().highest;
  if (highest.generation != run.state().setup.generation) return {};
  return Best{highest.log_density, named_point(highest.point, run.target())};
}

}  // namespace shingle::engine
