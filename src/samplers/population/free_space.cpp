#include "samplers/population/free_space.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/worker/optimisations.hpp"
#include "math/bijectors/bijector.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// The reference's scales. The first makes it nearly uniform on a range with two bounds.
constexpr double scale_in_box = 0.9;
constexpr double scale_of_logarithm = 4;
constexpr double scale_on_line = 20;
// Where the model draws its own starts, it is so many times as wide as they.
constexpr std::size_t starts_measured = 64;
constexpr double scale_over_starts = 2;

std::vector<Parameter> cut_open(std::vector<Parameter> parameters) {
  for (Parameter& parameter : parameters) parameter.periodic = false;
  return parameters;
}

double usual_scale(Interval range) {
  range = kernels::near_bounds(range);
  if (range == Interval{}) return scale_on_line;
  return std::isfinite(range.upper - range.lower) ? scale_in_box : scale_of_logarithm;
}

}  // namespace

bool can_fit(const Target& target, bool for_tails) {
  const std::size_t size = target.transform().size();
  // Its draws follow an event by the quantities that they keep.
  const bool blind = target.has_derived_event() && !target.keeps_quantities();
  return target.continuous() && !blind && size > 0 &&
         size <= (for_tails ? most_transported_dimensions : most_fitted_dimensions);
}

FreeSpace::FreeSpace(const CoveredTarget& target)
    : target_(target),
      parameters_(cut_open(target.about().parameters)),
      transform_(parameters_, kernels::is_free) {
  for (std::size_t i = 0; i < dimension(); ++i) {
    const Interval range = kernels::near_bounds(parameters_[transform_.places()[i]].range);
    if (std::isfinite(range.upper - range.lower)) boxed_.push_back(i);
  }
}

std::vector<double> FreeSpace::point_of(View x) const {
  std::vector<double> point(dimension());
  transform_.from_box(x, point);
  bijectors::ProbitToLogit{boxed_}.inverse(point);
  return point;
}

FreeSpace::Placed FreeSpace::place(View point) const {
  std::vector<double> logits(point.begin(), point.end());
  Placed placed{std::vector<double>(parameters_.size()),
                bijectors::ProbitToLogit{boxed_}.forward(logits)};
  placed.log_jacobian += transform_.to_box(logits, placed.x);
  const auto finite = [](double value) { return std::isfinite(value); };
  if (!finite(placed.log_jacobian) || !std::ranges::all_of(placed.x, finite))
    return {{}, -infinity};
  return placed;
}

fit::Proposal FreeSpace::reference(Rng& rng) const {
  const auto& init = target_.setup().init;
  std::vector<std::vector<double>> starts;
  std::vector<double> x(parameters_.size());
  while (init.empty() && target_.about().has_start && starts.size() < starts_measured) {
    target_.model().start(x, rng);
    starts.push_back(point_of(x));
  }
  std::vector<double> centres(dimension());
  std::vector<double> scales;
  for (std::size_t i = 0; i < dimension(); ++i) {
    const std::size_t place = transform_.places()[i];
    double& scale = scales.emplace_back(usual_scale(parameters_[place].range));
    if (!init.empty() && !target_.about().parameters[place].periodic) {
      Interval given = init[0];
      if (std::ranges::count(boxed_, i) > 0)
        given = {bijectors::probit_of(given.lower), bijectors::probit_of(given.upper)};
      centres[i] = std::midpoint(given.lower, given.upper);
      scale = (given.upper - given.lower) / 2;
    }
    double mean = 0;
    double variance = 0;
    for (const auto& start : starts) mean += start[i] / starts_measured;
    for (const auto& start : starts) variance += square(start[i] - mean) / starts_measured;
    if (starts.empty() || !std::isfinite(variance)) continue;
    centres[i] = mean;
    if (variance > square(1e-12 * mean)) scale = scale_over_starts * std::sqrt(variance);
  }
  return fit::product_of(centres, scales);
}

std::vector<double> FreeSpace::search_start(const fit::Mixture& known, Rng& rng) const {
  std::vector<double> x(parameters_.size());
  std::vector<cover::Reference> centres(known.components.size());
  for (std::size_t k = 0; k < centres.size(); ++k) {
    const Placed centre = place(known.components[k].centre);
    centres[k].centre.resize(dimension());
    if (!centre.x.empty()) target_.transform().from_box(centre.x, centres[k].centre);
  }
  target_.transform().to_box(draw_start(target_, centres, rng), x);
  return point_of(x);
}

}  // namespace shingle::engine
