#include "search/runaway.hpp"

#include <algorithm>
#include <cmath>

#include "math/stats/numeric.hpp"

namespace shingle::kernels {
namespace {

// A runaway's log distance gains about 1 / dimension in a sweep. So a chain that has not doubled
// its record in this many sweeps for each dimension is taken to stay, within limits on the calls.
constexpr std::size_t patience_per_dimension = 25;
constexpr std::size_t least_patient_calls = 1500;
constexpr std::size_t most_patient_calls = 10'000;
// Jumps never stop adapting, since they must keep up with the distance. These factors hold the
// acceptance at 0.4.
constexpr double after_acceptance = 1.3;
constexpr double after_refusal = 0.84;
// In nats of distance.
constexpr double longest_stretch = 2;

}  // namespace

std::optional<std::vector<double>> run_away(const std::function<double(View)>& log_density,
                                            Excursion from,
                                            const std::function<double(View)>& distance, Rng& rng) {
  std::vector<double>& here = from.start;
  const std::size_t size = here.size();
  std::vector<double> there;
  double level = log_density(here);
  const auto tries = [&](double log_jacobian, double& scale) {
    const double proposed = log_density(there);
    const bool accepted = std::log(rng.uniform()) < proposed - level + log_jacobian;
    scale *= accepted ? after_acceptance : after_refusal;
    if (!accepted) return;
    here.swap(there);
    level = proposed;
  };
  double stretch = 1;
  double stride = 1;
  const std::size_t patience = std::clamp(patience_per_dimension * (size + 1) * (size + 1),
                                          least_patient_calls, most_patient_calls);
  double record = std::max(1.0, distance(here));
  for (std::size_t calls = 0; calls < patience; calls += size + 1) {
    for (std::size_t i = 0; i < size; ++i) {
      there = here;
      there[i] += from.scales[i] * rng.normal();
      tries(0, from.scales[i]);
    }
    if (!from.way.empty()) {
      const double length = stride * rng.normal();
      there = here;
      for (std::size_t i = 0; i < size; ++i) there[i] += length * from.way[i];
      tries(0, stride);
    }
    stretch = std::min(stretch, longest_stretch);
    const double log_factor = stretch * rng.normal();
    there = here;
    for (std::size_t i = 0; i < size; ++i)
      there[i] = from.anchor[i] + std::exp(log_factor) * (here[i] - from.anchor[i]);
    tries(real(size) * log_factor, stretch);
    const double reached = distance(here);
    if (reached > runaway_distance) return std::move(here);
    if (reached > 2 * record) {
      record = reached;
      calls = 0;
    }
  }
  return {};
}

}  // namespace shingle::kernels
