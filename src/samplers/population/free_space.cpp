#include "samplers/population/free_space.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/worker/optimisations.hpp"
#include "math/bijectors/bijector.hpp"
#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// The reference's scales. The first makes it nearly uniform on a range with two bounds.
constexpr double scale_in_box = 0.9;
constexpr double scale_of_logarithm = 4;
constexpr double scale_on_line = 20;
// Of its length.
constexpr double scale_on_circle = 0.6;
// Where the model draws its own starts, a share of it is a little wider than they.
constexpr std::size_t starts_measured = 256;
constexpr double scale_over_starts = 1.2;
constexpr double share_of_prior = 0.85;

std::vector<Parameter> as_reals(std::vector<Parameter> parameters, bool circles) {
  for (Parameter& parameter : parameters) {
    if (kernels::is_free_integer(parameter))
      parameter.range = {std::ceil(parameter.range.lower) - 0.5,
                         std::floor(parameter.range.upper) + 0.5};
    parameter.periodic = parameter.periodic && circles && !parameter.integer;
    parameter.integer = false;
  }
  return parameters;
}

double usual_scale(Interval range) {
  range = kernels::near_bounds(range);
  if (range == Interval{}) return scale_on_line;
  return std::isfinite(range.upper - range.lower) ? scale_in_box : scale_of_logarithm;
}

fit::Component as_component(const fit::Proposal& product) {
  const std::size_t size = product.dimension();
  fit::Component shape{1, {}, std::vector<double>(size * size)};
  for (const fit::Conditional& each : product.map) {
    shape.root[shape.centre.size() * (size + 1)] = each.unit;
    shape.centre.push_back(each.centre);
  }
  return shape;
}

}  // namespace

bool can_fit(const Target& target) {
  const auto size = std::ranges::count_if(target.about().parameters, kernels::is_free);
  // Its draws follow an event by the quantities that they keep.
  const bool blind = target.has_derived_event() && !target.keeps_quantities();
  return !blind && !target.about().estimated && std::cmp_less_equal(size, most_fitted_dimensions) &&
         size > std::ranges::count_if(target.about().parameters, kernels::is_free_integer);
}

FreeSpace::FreeSpace(const CoveredTarget& target, bool circles)
    : target_(target),
      parameters_(as_reals(target.about().parameters, circles)),
      transform_(parameters_, kernels::is_free) {
  for (std::size_t i = 0; i < dimension(); ++i) {
    const std::size_t place = transform_.places()[i];
    const Interval range = kernels::near_bounds(parameters_[place].range);
    if (!parameters_[place].periodic && std::isfinite(range.upper - range.lower))
      boxed_.push_back(i);
    if (target.about().parameters[place].integer) integer_places_.push_back(place);
  }
}

std::vector<Interval> FreeSpace::ranges() const {
  std::vector<Interval> all;
  for (const std::size_t place : transform_.places())
    all.push_back(kernels::near_bounds(parameters_[place].range));
  return all;
}

std::vector<double> FreeSpace::point_of(View x) const {
  std::vector<double> point(dimension());
  transform_.from_box(x, point);
  bijectors::ProbitToLogit{boxed_}.inverse(point);
  return point;
}

fit::Matrix FreeSpace::points_of(View states, Rng& rng) const {
  std::vector<double> points;
  for (; !states.empty(); states = states.subspan(parameters_.size())) {
    std::vector x(states.begin(), states.begin() + std::ssize(parameters_));
    for (const std::size_t place : integer_places_) x[place] += rng.uniform() - 0.5;
    std::ranges::copy(point_of(x), std::back_inserter(points));
  }
  return fit::as_matrix(points, dimension());
}

std::vector<double> FreeSpace::pulled_back(View point, const Answer& answer) const {
  const Placed placed = place(point);
  std::vector found(1 + dimension(), unknown);
  found[0] = answer.log_density + placed.log_jacobian;
  if (found[0] == -infinity) return found;
  std::vector<double> gradient = answer.gradient;
  for (const std::size_t place : integer_places_) gradient[place] = 0;
  transform_.pull_back(placed.x, gradient, MutableView(found).subspan(1));
  for (const std::size_t i : boxed_) {
    const Interval range = parameters_[transform_.places()[i]].range;
    const double slope = normal_density(point[i]);
    found[1 + i] =
        gradient[transform_.places()[i]] * (range.upper - range.lower) * slope - point[i];
  }
  return found;
}

FreeSpace::Placed FreeSpace::place(View point) const {
  std::vector<double> logits(point.begin(), point.end());
  Placed placed{std::vector<double>(parameters_.size()),
                bijectors::ProbitToLogit{boxed_}.forward(logits)};
  placed.log_jacobian += transform_.to_box(logits, placed.x);
  const auto finite = [](double value) { return std::isfinite(value); };
  if (!finite(placed.log_jacobian) || !std::ranges::all_of(placed.x, finite))
    return {{}, -infinity};
  for (const std::size_t place : integer_places_)
    placed.x[place] = std::floor(placed.x[place] + 0.5);
  return placed;
}

Sketch FreeSpace::sketch_of(const fit::Cloud& cloud, const fit::Matrix& quantities) const {
  Sketch sketch{target_.setup().generation};
  for (fit::Index i = 0; i < cloud.points.rows(); ++i) {
    Evaluation point{place(fit::as_vector(cloud.points.row(i).transpose())).x};
    if (point.point.empty()) continue;
    if (quantities.size() > 0) point.quantities = fit::as_vector(quantities.row(i).transpose());
    sketch.points.push_back(std::move(point));
    sketch.weights.push_back(cloud.weights[i]);
  }
  return sketch;
}

fit::Proposal FreeSpace::usual_region() const {
  const auto& init = target_.setup().init;
  std::vector<double> centres(dimension());
  std::vector<double> scales;
  for (std::size_t i = 0; i < dimension(); ++i) {
    const std::size_t place = transform_.places()[i];
    const Interval range = parameters_[place].range;
    double& scale = scales.emplace_back(usual_scale(range));
    if (parameters_[place].periodic) {
      scale = scale_on_circle * (range.upper - range.lower);
    } else if (!init.empty() && !target_.about().parameters[place].periodic) {
      Interval given = init[0];
      if (std::ranges::count(boxed_, i) > 0)
        given = {bijectors::probit_of(given.lower), bijectors::probit_of(given.upper)};
      centres[i] = std::midpoint(given.lower, given.upper);
      scale = (given.upper - given.lower) / 2;
    }
  }
  return fit::product_of(centres, scales, periods());
}

std::vector<std::vector<double>> FreeSpace::neighbours(View point) const {
  std::vector<std::vector<double>> found;
  const std::vector<double> here = place(point).x;
  for (const std::size_t place : here.empty() ? std::span<const std::size_t>() : integer_places_) {
    for (const double step : {-1, 1}) {
      std::vector<double> there = here;
      if (parameters_[place].range.contains(there[place] += step)) found.push_back(point_of(there));
    }
  }
  return found;
}

fit::Cloud FreeSpace::starts(Rng& rng) const {
  if (!target_.setup().init.empty() || !target_.about().has_start) return {};
  std::vector<double> points;
  std::vector<double> x(parameters_.size());
  for (std::size_t n = 0; n < starts_measured; ++n) {
    target_.model().start(x, rng);
    std::ranges::copy(point_of(x), std::back_inserter(points));
  }
  return {fit::as_matrix(points, dimension()), fit::Column::Ones(starts_measured)};
}

fit::Region FreeSpace::region(Rng& rng) const {
  fit::Region region{usual_region(), 1, std::bind_front(&FreeSpace::scatter, this), boxed_};
  region.neighbours = std::bind_front(&FreeSpace::neighbours, this);
  const auto kind_of = [&](std::size_t place) {
    return std::pair(parameters_[place].range, parameters_[place].periodic);
  };
  const std::vector<std::size_t>& places = transform_.places();
  for (const std::size_t place : places)
    region.kinds.push_back(static_cast<std::size_t>(
        std::ranges::find(places, kind_of(place), kind_of) - places.begin()));
  const fit::Cloud given = starts(rng);
  if (given.points.rows() == 0) return region;
  const fit::Component usual = as_component(region.density);
  bool varied = false;
  for (fit::Conditional& each : region.density.map) {
    const fit::Column values = given.points.col(static_cast<fit::Index>(each.coordinate));
    const double mean = values.mean();
    const double sd = std::sqrt((values - mean).square().mean());
    if (!std::isfinite(sd) || parameters_[transform_.places()[each.coordinate]].periodic) continue;
    each.centre = mean;
    if (!(sd > 1e-12 * std::abs(mean))) continue;
    each.unit = scale_over_starts * sd;
    varied = true;
  }
  // Starts that vary, beside a prior, are taken for its draws.
  region.breadth = varied && target_.about().has_prior ? share_of_prior : 0.5;
  region.density.add_component(usual, 1 - region.breadth);
  return region;
}

fit::Component FreeSpace::outline(Rng& rng) const { return as_component(region(rng).density); }

void FreeSpace::scatter(const fit::Mixture& known, std::size_t count, Rng& rng,
                        std::vector<double>& points) const {
  // The chains' starts have nothing to say of integers.
  if (!integer_places_.empty()) return usual_region().draw(count, rng, points);
  std::vector<cover::Reference> centres(known.components.size());
  for (std::size_t k = 0; k < centres.size(); ++k) {
    const Placed centre = place(known.components[k].centre);
    centres[k].centre.resize(dimension());
    if (!centre.x.empty()) target_.transform().from_box(centre.x, centres[k].centre);
  }
  std::vector<double> x(parameters_.size());
  for (std::size_t n = 0; n < count; ++n) {
    target_.transform().to_box(draw_start(target_, centres, rng), x);
    std::ranges::copy(point_of(x), std::back_inserter(points));
  }
}

}  // namespace shingle::engine
