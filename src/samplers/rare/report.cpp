#include "samplers/rare/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "math/stats/numeric.hpp"
#include "samplers/population/free_space.hpp"
#include "samplers/population/gathering.hpp"
#include "samplers/rare/pieces.hpp"

namespace shingle::engine {
namespace {

constexpr int points_on_curve = 40;
// The curve goes on past the event to this share of it, while its errors are under this share.
constexpr double end_of_curve = 0.1;
constexpr double roughest_on_curve = 0.4;
// Of the usual weight in an event. Lighter draws lie far out, and would be taken for new pieces.
constexpr double least_weight_in_piece = 1e-3;

/// In the margin, from the median to beyond the event.
std::vector<Exceedance> curve_of(const Samples& all, double probability) {
  std::vector<std::pair<double, double>> sorted;
  double total = 0;
  for (std::size_t i = 0; i < all.margins.size(); ++i) {
    if (!std::isnan(all.margins[i])) sorted.emplace_back(all.margins[i], all.weights[i]);
    total += all.weights[i];
  }
  std::ranges::sort(sorted);
  std::vector<double> margins{0};
  const double growth = std::pow(0.5 / (end_of_curve * probability), 1.0 / points_on_curve);
  double under = 0;
  for (double next = end_of_curve * probability; const auto& [margin, weight] : sorted) {
    if (under >= next && next < 0.5 * std::sqrt(growth) && std::isfinite(margin)) {
      margins.push_back(margin);
      while (next <= under) next *= growth;
    }
    under += weight / total;
  }
  std::ranges::sort(margins, std::greater());
  margins.erase(std::ranges::unique(margins).begin(), margins.end());
  std::vector<Exceedance> curve;
  for (const double margin : margins) {
    const auto [mean, error] = mean_by_batches(
        all.weights, [&](std::size_t i) { return all.margins[i] < margin ? 1 : 0; });
    if (error < roughest_on_curve * mean) curve.push_back({margin, mean, error});
  }
  return curve;
}

std::vector<Piece> pieces_of(const Samples& all, const Run& run,
                             const fit::TransportMap& transport) {
  const Estimands& estimands = run.target().estimands();
  const FreeSpace space(run.target(), false);
  const std::size_t dimension = run.target().dimension();
  const fit::Column inside = (fit::as_matrix(all.margins, 1).array() < 0)
                                 .select(fit::as_matrix(all.weights, 1).array(), 0);
  const double lightest = least_weight_in_piece * inside.square().sum() / inside.sum();
  std::vector<std::size_t> hits;
  std::vector<double> weights;
  std::vector<double> normals;
  for (std::size_t i = 0; i < all.margins.size(); ++i) {
    if (!(all.margins[i] < 0 && all.weights[i] > lightest)) continue;
    hits.push_back(i);
    weights.push_back(all.weights[i]);
    normals.resize(normals.size() + transport.dimension());
    transport.locate(space.point_of(View(all.states).subspan(i * dimension, dimension)),
                     MutableView(normals).last(transport.dimension()));
  }
  if (hits.empty()) return {};
  std::vector<Piece> pieces;
  const std::size_t width = estimands.reported().size();
  for (const rare::Piece& found : rare::pieces_among(normals, weights)) {
    const auto [share, error] = mean_by_batches(weights, [&](auto i) { return found.members[i]; });
    Piece& piece = pieces.emplace_back(Piece{share, error});
    for (const EstimateIndex q : estimands.of_variables()) {
      const double typical = mean_by_batches(found.core, [&](std::size_t i) {
                               return all.values[hits[i] * width + q.place];
                             }).first;
      if (std::isfinite(typical)) piece.typical[estimands[q].name] = typical;
    }
  }
  std::ranges::stable_sort(pieces, std::greater(), &Piece::share);
  return pieces;
}

/// Bands of the margin, each about a tenth as likely as the last, and then the event itself.
std::vector<PartMass> bands_of(const Samples& all, const RareEvent& event, const Threshold& scale,
                               std::int64_t samples) {
  std::vector<double> edges{infinity};
  for (double last = 1; const Exceedance& point : event.curve) {
    if (point.threshold <= 0 || point.probability > last / 10) continue;
    edges.push_back(point.threshold);
    last = point.probability;
  }
  edges.insert(edges.end(), {0, -infinity});
  std::vector<PartMass> bands;
  for (std::size_t k = 1; k < edges.size(); ++k) {
    const auto inside = [&](std::size_t i) {
      return all.margins[i] >= edges[k] && (k == 1 || all.margins[i] < edges[k - 1]) ? 1 : 0;
    };
    std::int64_t count = 0;
    for (std::size_t i = 0; i < all.margins.size(); ++i) count += inside(i);
    const auto [mass, error] = mean_by_batches(all.weights, inside);
    const Interval ends{scale.at(edges[scale.above ? k - 1 : k]),
                        scale.at(edges[scale.above ? k : k - 1])};
    bands.push_back({fmt::format("{}={:.4g}:{:.4g}", event.along.empty() ? "slack" : event.along,
                                 ends.lower, ends.upper),
                     mass, error, count * samples / std::ssize(all.margins)});
  }
  return bands;
}

}  // namespace

void add_rare_events(Result& result, const Run& run, const RareState& rare) {
  const Assessment& found = run.assessment();
  const Estimands& estimands = run.target().estimands();
  for (const Pursuit& pursuit : rare.pursuits) {
    const Event& asked = estimands.events()[pursuit.limit_state.event];
    const EstimateIndex q = estimands.of_event(pursuit.limit_state.event);
    RareEvent& event = result.rare_events.emplace_back(RareEvent{asked.name});
    if (!found.has_estimates()) continue;
    event.upper_bound = found.upper_bound(pursuit.limit_state.event);
    if (!(found.errors[q] > 0)) continue;
    const Samples all = gather(run, pursuit.limit_state);
    event.pieces = pieces_of(all, run, rare.transport);
    event.curve = curve_of(all, found.mean(q));
    const auto threshold = asked.threshold();
    if (threshold) event.along = estimands[threshold->variable].name;
    const Threshold scale = threshold.value_or(Threshold{});
    if (result.parts.size() == 1)
      result.parts = bands_of(all, event, scale, result.counters.samples);
    for (Exceedance& point : event.curve) point.threshold = scale.at(point.threshold);
  }
}

}  // namespace shingle::engine
