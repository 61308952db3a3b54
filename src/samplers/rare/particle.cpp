#include "samplers/rare/particle.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::rare {

fit::Cloud Population::cloud(std::size_t first, std::size_t end) const {
  std::vector<double> points;
  std::vector<double> masses;
  const std::vector<double>* last = nullptr;
  for (std::size_t i = first; i < end; ++i) {
    if (weights[i] == 0) continue;
    if (last == nullptr || *last != particles[i].point) {
      last = &particles[i].point;
      points.insert(points.end(), last->begin(), last->end());
      masses.push_back(0);
    }
    masses.back() += weights[i];
  }
  const fit::Column column = fit::as_matrix(masses, 1) / simd::sum(masses);
  return {fit::as_matrix(points, particles[0].point.size()), column * fit::effective_size(column)};
}

std::vector<Particle> particles_at(std::vector<Probe> probes, const Runner& run) {
  std::vector<Particle> found;
  run(std::array<Task, 1>{[&](std::vector<Particle> answers) {
    found = std::move(answers);
    return std::exchange(probes, {});
  }});
  return found;
}

}  // namespace shingle::rare
