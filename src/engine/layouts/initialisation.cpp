#include "engine/layouts/initialisation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/layouts/mode_cells.hpp"
#include "engine/worker/excursions.hpp"
#include "engine/worker/streams.hpp"
#include "math/stats/numeric.hpp"
#include "search/laplace.hpp"

namespace shingle::engine {
namespace {

// A start may lie so far under its peak, and twice the dimension further: well past a typical draw.
constexpr double deepest_start = 20;
// By then a double cannot tell the point from the peak.
constexpr int most_halvings = 60;
// Of a coordinate's size: a peak that is narrower spans only some dozens of doubles.
constexpr double finest_scale = 1e-14;

/// Without a normal peak to draw around, chains start where optimisations first found the slope
/// gentle: at the top they might be deep in a funnel. These points lead to this mode, or with none
/// to any peak that is not negligible.
Points approaches_to(const Found& found, std::optional<std::size_t> mode) {
  std::vector<cover::Reference> shapes;
  const std::vector<std::size_t> weighty = weighty_modes(found.modes);
  for (const std::size_t m : weighty) shapes.push_back(found.modes[m].shape);
  Points points;
  for (const auto& [point, end] : found.approaches) {
    // An optimisation may still jump to another mode afterwards.
    const bool suits = mode ? end == mode && weighty[cover::likeliest(shapes, point)] == mode
                            : !end || std::ranges::count(weighty, *end) > 0;
    if (suits) points.push_back(point);
  }
  const auto any = std::ranges::find(found.approaches, mode, &Approach::mode);
  if (points.empty() && any != found.approaches.end()) points.push_back(any->point);
  if (points.empty() && !weighty.empty())
    points.push_back(found.modes[mode.value_or(weighty[0])].peak.point);
  return points;
}

std::vector<double> scales_at(const CoveredTarget& target, View point) {
  UnconstrainedDensity density = target.unconstrained();
  return kernels::finite_or_one(kernels::scales_at(density, point));
}

}  // namespace

std::vector<std::size_t> weighty_modes(std::span<const Mode> modes) {
  std::vector<std::size_t> places;
  if (modes.empty()) return places;
  const auto needs = needs_of_modes(modes, modes.size(), {}, false);
  for (std::size_t m = 0; m < modes.size(); ++m) {
    if (needs[m].samples) places.push_back(m);
  }
  return places;
}

bool can_have_parts(std::span<const Mode> modes) {
  for (const std::size_t m : weighty_modes(modes)) {
    if (modes[m].normal) continue;
    for (std::size_t i = 0; const double scale : modes[m].scales) {
      if (scale < finest_scale * std::abs(modes[m].peak.point[i++])) return false;
    }
  }
  return !modes.empty();
}

bool can_optimise(const Target& target) {
  const std::size_t size = target.transform().size();
  return target.continuous() && size > 0 && size <= most_optimised_dimensions;
}

bool has_initialisation(const CoveredTarget& target) {
  return can_optimise(target) && !target.own_kernel() && target.general().make != nullptr;
}

kernels::Hint hint_from(const Mode& mode) {
  if (!mode.normal) return {mode.scales};
  return {mode.scales, mode.shape.root, mode.shape.centre};
}

std::vector<double> start_near(const CoveredTarget& target, const Mode& mode,
                               const cover::Reference& shape, std::size_t chain,
                               const std::function<bool(View)>& acceptable) {
  UnconstrainedDensity density = target.unconstrained();
  std::vector<double> point = mode.peak.point;
  const double lowest = mode.peak.log_density - deepest_start - 2 * real(point.size());
  Rng rng = stream(target.setup(), Purpose::start, chain, -1);
  shape.draw(point, rng);
  wrap_towards(mode.peak.point, shape.periods, point);
  for (int halving = 0; halving < most_halvings; ++halving) {
    if ((!acceptable || acceptable(point)) && density(point) > lowest) break;
    for (std::size_t i = 0; i < point.size(); ++i)
      point[i] = std::midpoint(point[i], mode.peak.point[i]);
  }
  std::vector<double> x(target.dimension());
  target.transform().to_box(point, x);
  return x;
}

std::optional<Ending> if_improper(const Survey& now, const Found& found) {
  const std::vector<std::size_t> weighty = weighty_modes(found.modes);
  const auto flat =
      std::ranges::find_if(weighty, [&](auto m) { return !found.modes[m].flat_way.empty(); });
  if (!weighty.empty() && flat == weighty.end()) return {};
  const Points points =
      approaches_to(found, flat == weighty.end() ? std::nullopt : std::optional(*flat));
  if (points.empty()) return {};
  kernels::Excursion from{points[0], points[0], scales_at(now.target(), points[0])};
  if (flat != weighty.end()) from.way = found.modes[*flat].flat_way;
  auto far = drift_from(now.target(), from);
  if (!far) return {};
  return Ending{Status::unreliable, {cause::Improper{std::move(*far)}}};
}

std::optional<NewParts> started_from(const Survey& now, const Found& found) {
  const CoveredTarget& target = now.target();
  const Setup& setup = now.state.setup;
  NewParts parts{setup.partition, {}, now.state.pilot, setup.chains};
  const std::vector<std::size_t> weighty = weighty_modes(found.modes);
  const Points anywhere = approaches_to(found, {});
  if (anywhere.empty()) return {};
  const auto normal = [&](std::size_t m) { return found.modes[m].normal; };
  const bool by_mode = weighty.size() > 1 || std::ranges::any_of(weighty, normal);
  for (std::size_t id = 0; id < setup.chains; ++id) {
    const auto m = by_mode ? std::optional(weighty[id % weighty.size()]) : std::nullopt;
    if (m && normal(*m)) {
      parts.starts.push_back(start_near(target, found.modes[*m], found.modes[*m].shape, id, {}));
      continue;
    }
    const Points points = m ? approaches_to(found, m) : anywhere;
    const std::size_t turn = m ? id / weighty.size() : id;
    target.transform().to_box(points[turn % points.size()],
                              parts.starts.emplace_back(target.dimension()));
  }
  parts.hints = {weighty.size() == 1 && normal(weighty[0])
                     ? hint_from(found.modes[weighty[0]])
                     : kernels::Hint{scales_at(target, anywhere[0])}};
  return parts;
}

std::optional<CoverPlan> Layout::open(const Survey& now) const {
  if (!now.state.uninitialised || !has_initialisation(now.target())) return {};
  CoverPlan plan{now.state.cover};
  const Found found = search(now, {}, Depth::initialisation);
  plan.ending = if_improper(now, found);
  if (!plan.ending) plan.parts = started_from(now, found);
  if (plan.parts) plan.hint = plan.parts->hints[0];
  return plan;
}

}  // namespace shingle::engine
