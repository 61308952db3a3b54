#include "samplers/population/mode_masses.hpp"

#include <algorithm>

#include "engine/coordinator/provisional.hpp"
#include "math/mixtures/mixture.hpp"
#include "samplers/population/free_space.hpp"
#include "samplers/population/gathering.hpp"

namespace shingle::engine {

std::vector<ModeMass> mode_masses(const Run& run, const FitState& fit) {
  if (fit.modes.empty() || !run.assessment().certain()) return {};
  const Samples all = gather(run);
  const FreeSpace space(run.target(), fit.circles);
  const std::size_t size = run.target().dimension();
  const auto state = [&](std::size_t i) { return View(all.states).subspan(i * size, size); };
  std::vector<std::size_t> modes;
  // Of each mode, the sample at which the fit is highest.
  std::vector<std::pair<double, std::size_t>> hearts(std::ranges::max(fit.modes) + 1,
                                                     {-infinity, 0});
  constexpr std::size_t at_once = 1024;
  for (std::size_t first = 0; first < all.weights.size(); first += at_once) {
    std::vector<double> points;
    for (std::size_t i = first; i < std::min(first + at_once, all.weights.size()); ++i)
      std::ranges::copy(space.point_of(state(i)), std::back_inserter(points));
    const fit::Matrix some = fit::as_matrix(points, space.dimension());
    const Eigen::ArrayXXd shares = fit::responsibilities(fit.proposal.mixture, some);
    const fit::Column heights = fit::log_density(fit.proposal.mixture, some);
    for (fit::Index i = 0; i < some.rows(); ++i) {
      fit::Index k = 0;
      shares.row(i).maxCoeff(&k);
      auto& heart = hearts[fit.modes[static_cast<std::size_t>(k)]];
      if (all.weights[modes.size()] > 0) heart = std::max(heart, {heights[i], modes.size()});
      modes.push_back(fit.modes[static_cast<std::size_t>(k)]);
    }
  }
  std::vector<ModeMass> found;
  for (std::size_t m = 0; m < hearts.size(); ++m) {
    const auto [mass, error] =
        mean_by_batches(all.weights, [&](std::size_t i) { return modes[i] == m ? 1 : 0; });
    if (mass > 0)
      found.push_back({mass, error, named_point(state(hearts[m].second), run.target())});
  }
  std::ranges::stable_sort(found, std::greater(), &ModeMass::mass);
  return found;
}

}  // namespace shingle::engine
