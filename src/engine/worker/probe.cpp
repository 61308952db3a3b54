#include "engine/worker/probe.hpp"

#include <cmath>

#include "engine/worker/deadline.hpp"

namespace shingle::engine {

Probed probe(const CoveredTarget& target, const order::Probe& order, std::size_t rank,
             std::size_t ranks) {
  const std::size_t size = target.transform().size();
  Counts counts;
  kernels::UnconstrainedDensity density = target.unconstrained(counts);
  const Region region(target, order.part, counts.bad);
  std::vector<double> point(size);
  std::vector<double> x(target.dimension());
  const auto inside = [&] {
    try {
      return target.transform().to_box(point, x) > -infinity && region.contains(x);
    } catch (const std::runtime_error&) {
      return false;  // as for the density, since no chain need come here
    } catch (const std::logic_error&) {
      return false;
    }
  };
  Probed found;
  for (std::size_t at = rank * size; at < order.points.size() && !stop_signalled;
       at += ranks * size) {
    for (std::size_t i = 0; const std::size_t place : target.transform().places()) {
      const double value = order.points[at + i];
      point[i++] = target.about().parameters[place].integer ? std::round(value) : value;
    }
    if (order.with_gradients) found.gradients.resize(found.gradients.size() + size);
    found.log_densities.push_back(
        !inside()              ? -infinity
        : order.with_gradients ? density(point, MutableView(found.gradients).last(size), -infinity)
                               : density(point));
  }
  found.evaluations = counts.evaluations;
  return found;
}

}  // namespace shingle::engine
