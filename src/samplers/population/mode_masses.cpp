#include "samplers/population/mode_masses.hpp"

#include <algorithm>

#include "engine/coordinator/provisional.hpp"
#include "engine/worker/streams.hpp"
#include "math/mixtures/mixture.hpp"
#include "samplers/population/gathering.hpp"

namespace shingle::engine {

std::vector<ModeMass> mode_masses(const Run& run, const Draws& all, const FreeSpace& space,
                                  const fit::Mixture& fit, std::span<const std::size_t> modes) {
  const std::size_t size = run.target().dimension();
  Rng rng = stream(run.state().setup, Purpose::audit, 1);
  std::vector<std::size_t> homes;
  // Of each mode, the sample at which the fit is highest.
  std::vector<std::pair<double, std::size_t>> hearts(std::ranges::max(modes) + 1, {-infinity, 0});
  constexpr std::size_t at_once = 1024;
  for (std::size_t first = 0; first < all.size(); first += at_once) {
    const fit::Matrix some = space.points_of(
        View(all.values).subspan(first * size, std::min(at_once, all.size() - first) * size), rng);
    const Eigen::ArrayXXd shares = fit::responsibilities(fit, some);
    const fit::Column heights = fit::log_density(fit, some);
    for (fit::Index i = 0; i < some.rows(); ++i) {
      fit::Index k = 0;
      shares.row(i).maxCoeff(&k);
      const std::size_t home = modes[static_cast<std::size_t>(k)];
      if (all.weights[homes.size()] > 0)
        hearts[home] = std::max(hearts[home], {heights[i], homes.size()});
      homes.push_back(home);
    }
  }
  std::vector<ModeMass> found;
  for (std::size_t m = 0; m < hearts.size(); ++m) {
    const auto [mass, error] =
        mean_by_batches(all.weights, [&](std::size_t i) { return homes[i] == m ? 1 : 0; });
    // Batches leave out the error of the parts' masses.
    if (mass > 0) {
      found.push_back({mass, run.parts().size() == 1 ? std::optional(error) : std::nullopt,
                       named_point(all.row(hearts[m].second), run.target())});
    }
  }
  std::ranges::stable_sort(found, std::greater(), &ModeMass::mass);
  return found;
}

}  // namespace shingle::engine
