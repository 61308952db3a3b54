#include "driver/witness.hpp"

#include <algorithm>
#include <cmath>

#include "engine/worker/start.hpp"
#include "engine/worker/streams.hpp"

namespace shingle::driver {
namespace {

std::vector<std::string> names_in(const engine::CoveredTarget& target) {
  std::vector<std::string> names;
  for (const Parameter& parameter : target.about().parameters) names.push_back(parameter.name);
  return names;
}

/// Only differences of the log density count, which one point cannot show.
void add_point(const engine::CoveredTarget& target, std::vector<std::vector<double>>& points) try {
  Rng rng = engine::stream(target.setup(), engine::Purpose::start, 1);
  engine::Counts uncounted;
  points.push_back(
      engine::find_start(target, engine::Region(target, 0, uncounted.bad), {}, rng, uncounted));
} catch (const std::runtime_error&) {
  return;  // new data can shrink the support beyond the reach of random starts
}

store::Witness look_at(const engine::CoveredTarget& target,
                       std::vector<std::vector<double>> points) {
  store::Witness seen{names_in(target), std::move(points), {}, {}};
  kernels::BadPoints ignored;
  const kernels::Density density(target.model(), ignored);
  for (const auto& x : seen.points) {
    seen.log_densities.push_back(density(x));
    for (const engine::VariableIndex variable : target.axis_variables())
      seen.axis_values.push_back(target.value(variable, x));
  }
  return seen;
}

}  // namespace

store::Witness witness(const engine::CoveredTarget& target,
                       std::vector<std::vector<double>> points) {
  if (points.size() == 1) add_point(target, points);
  return look_at(target, std::move(points));
}

void check_witness(const engine::CoveredTarget& target, const store::Witness& stored) {
  const auto refuse = [](const std::string& cause) {
    return InputError("this is not the model that the stored run was made with: " + cause +
                      ". Start a new run");
  };
  if (names_in(target) != stored.names) throw refuse("its parameters differ");
  const store::Witness seen = look_at(target, stored.points);
  const std::vector<double>& now = seen.log_densities;
  const std::vector<double>& then = stored.log_densities;
  for (std::size_t i = 1; i < now.size(); ++i) {
    // Another processor or compiler may round differently.
    const double slack = 1e-6 + 1e-10 * (std::abs(then[i]) + std::abs(then[0]));
    if (std::isfinite(slack) && !(std::abs((now[i] - now[0]) - (then[i] - then[0])) <= slack))
      throw refuse("its density differs");
  }
  // Samples that stayed inside their parts might no longer fill them.
  const auto alike = [](double one, double other) {
    return one == other || std::abs(one - other) <= 1e-8 * std::abs(one);
  };
  if (!stored.axis_values.empty() &&
      !std::ranges::equal(stored.axis_values, seen.axis_values, alike))
    throw refuse("it has changed a quantity that the cover cuts along");
}

}  // namespace shingle::driver
