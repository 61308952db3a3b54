#include "samplers/nuts/dynamics.hpp"

#include <algorithm>
#include <cmath>

#include "math/stats/numeric.hpp"
#include "samplers/kernels/packing.hpp"

namespace shingle::kernels {
namespace {

// The range of the energy within one step. A well-tuned step on a normal target seldom passes it,
// so easy targets pay nothing.
constexpr double steady_energy = 4;
// Follows a neck down to a thousandth of the usual scale.
constexpr int most_halvings_of_step = 10;
// Errors that agree to this share are the same.
constexpr double same_error = 1e-3;

/// An error that halving leaves as it was is no fault of the step: the density jumps there.
bool needs_no_halving(double error, double coarser_error) {
  return error <= steady_energy || error == coarser_error ||
         std::abs(error - coarser_error) <
             steady_energy / 2 + same_error * std::min(error, coarser_error);
}

bool is_real(const Parameter& parameter) { return !parameter.integer; }

}  // namespace

Dynamics::Dynamics(const Evaluator& model, const std::vector<Parameter>& declared, const Part& part,
                   AtCuts at_cuts)
    : model_(model),
      declared_(declared),
      part_(part),
      transform_(narrowed(declared, part), is_real),
      dimension_(static_cast<Eigen::Index>(transform_.size())),
      x_(declared.size()),
      model_gradient_(declared.size()) {
  choose(at_cuts);
}

void Dynamics::choose(AtCuts at_cuts) {
  const std::vector<Parameter> parameters =
      at_cuts == AtCuts::reflect ? uncut(declared_, part_) : narrowed(declared_, part_);
  transform_ = Transform(parameters, is_real);
  cuts_ = cuts_of(part_, parameters, transform_);
}

void Dynamics::place(View x, Point& point) {
  std::ranges::copy(x, x_.begin());
  transform_.from_box(x, view(point.free));
  for (const auto& [i, range] : cuts_)
    point.free[i] = std::min(std::max(point.free[i], range.lower), range.upper);
  hierarchy.standardise(point.free);
  evaluate(point);
}

double Dynamics::locate(const Point& point, MutableView x) {
  centred_ = point.free;
  const double log_jacobian = hierarchy.centre(centred_);
  return point.log_density - (log_jacobian + transform_.to_box(view(centred_), x));
}

void Dynamics::evaluate(Point& point) {
  centred_ = point.free;
  point.log_density = hierarchy.centre(centred_);
  point.log_density += transform_.to_box(view(centred_), x_);
  if (!std::isfinite(point.log_density) || !centred_.allFinite() || !part_.contains(x_)) {
    point.log_density = -infinity;
    return;
  }
  point.log_density += model_.log_density(x_, model_gradient_);
  // Any gradient leaves a chain exact, whereas a refusal would cut off a valid density.
  std::ranges::replace_if(
      model_gradient_, [](double slope) { return !std::isfinite(slope); }, 0.0);
  transform_.pull_back(x_, model_gradient_, view(point.gradient));
  hierarchy.pull_back(centred_, point.gradient);
}

/// Returns the range of the energy on the way, which is the same in both directions. It is infinite
/// if the tip leaves the support.
double Dynamics::integrate(Tip& tip, double step_size, int halvings) {
  const double step = std::ldexp(step_size, -halvings);
  double lowest = tip.energy();
  double highest = lowest;
  for (int left = 1 << halvings; left > 0 && highest - lowest < divergent_energy; --left) {
    tip.momentum += step / 2 * tip.force;
    if (!drift(cuts_, shape, step, tip.point.free, tip.momentum, velocity_)) return infinity;
    evaluate(tip.point);
    if (tip.point.log_density == -infinity) return infinity;
    shape.transposed_times(tip.point.gradient, tip.force);
    tip.momentum += step / 2 * tip.force;
    const double energy = tip.energy();
    if (!std::isfinite(energy)) return infinity;
    lowest = std::min(lowest, energy);
    highest = std::max(highest, energy);
  }
  return highest - lowest;
}

/// Whether the way back would be halved as often, without which the chain would not be exact.
bool Dynamics::reversible(const Tip& end, double step_size, int halvings, double error) {
  double coarser = unknown;
  for (int fewer = 0; fewer < halvings; ++fewer) {
    spare_ = end;
    spare_.momentum = -end.momentum;
    const double back = integrate(spare_, step_size, fewer);
    if (needs_no_halving(back, coarser)) return false;
    coarser = back;
  }
  return needs_no_halving(error, coarser);
}

Leapfrog Dynamics::leapfrog(Tip& tip, double step_size) {
  spare_ = tip;
  const double before = tip.energy();
  Leapfrog done{.outcome = Leapfrog::Outcome::diverged};
  double coarser = unknown;
  for (int halvings = 0; halvings <= most_halvings_of_step; ++halvings) {
    if (halvings > 0) tip = spare_;
    const double error = integrate(tip, step_size, halvings);
    if (halvings == 0 && error < infinity) done.plain_energy = tip.energy();
    if (!needs_no_halving(error, std::exchange(coarser, error))) continue;
    if (error > steady_energy) tip.jumped += tip.energy() - before;
    done.outcome = error >= divergent_energy                     ? Leapfrog::Outcome::wall
                   : reversible(tip, step_size, halvings, error) ? Leapfrog::Outcome::made
                                                                 : Leapfrog::Outcome::irreversible;
    break;
  }
  if (done.outcome != Leapfrog::Outcome::wall) done.plain_energy -= tip.jumped;
  return done;
}

}  // namespace shingle::kernels
