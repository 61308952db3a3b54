#include "engine/layouts/mode_cells.hpp"

#include <algorithm>

#include "engine/layouts/initialisation.hpp"
#include "engine/layouts/known_modes.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Every point is compared with every cell, so more would slow each step.
constexpr std::size_t most_cells = 256;
// Log shares. Whatever is wrong within a mode of mass p moves a mean by at most about the root of p
// times the posterior's standard deviation, so a minor mode needs few samples. One that has samples
// keeps them some way under the faint share, so that it does not flicker. A negligible one has no
// part even under a relative bound.
constexpr double minor_share = -4.6;
constexpr double sleeping_share = -11.5;
constexpr double negligible_share = -20.7;
// Squared standard deviations between a peak and its mode's centre. The second allows for the noise
// of a short pilot.
constexpr double most_skew = 0.2;
constexpr double skew_per_dimension = 0.1;
// About the fewest samples that give an error at all.
constexpr std::int64_t minor_samples = 384;

/// Points near each chain's mode and inside its part, so that a part's chains start apart.
Points starts_in(const CoveredTarget& target, std::span<const Mode> modes,
                 std::span<const cover::Reference> cells, std::size_t chains) {
  Points starts;
  for (std::size_t id = 0; id < chains; ++id) {
    const std::size_t k = part_of_chain(id, chains, cells.size());
    const auto inside = [&](View point) { return cover::likeliest(cells, point) == k; };
    starts.push_back(start_near(target, modes[k], cells[k], id, inside));
  }
  return starts;
}

CoverPlan in_cells(const Survey& now, ModesState state, std::vector<cover::Reference> cells,
                   bool pilot) {
  std::vector<Axis> axes;
  if (cells.size() > 1) axes.push_back({cell_variable, {}});
  for (std::size_t k = 1; k <= cells.size() && !axes.empty(); ++k)
    axes[0].intervals.push_back({real(k), real(k)});
  Points starts = starts_in(now.target(), state.modes, cells, now.chains_for(cells.size()));
  std::vector<kernels::Hint> hints;
  for (const Mode& mode : std::span(state.modes).first(cells.size()))
    hints.push_back(hint_from(mode));
  return {std::move(state),
          NewParts{
              {std::move(axes), std::move(cells)}, std::move(starts), pilot, {}, std::move(hints)}};
}

}  // namespace

std::vector<Needs> needs_of_modes(std::span<const Mode> modes, std::size_t parts,
                                  std::span<const PartState> before, bool relative_bound) {
  const auto shares = log_shares(modes);
  std::vector<Needs> needs(parts);
  for (std::size_t k = 0; k < parts; ++k) {
    if (shares[k] < minor_share) needs[k].least_samples = minor_samples;
    if (relative_bound || modes[k].matters || !(shares[k] < slender_share || modes[k].unsettled))
      continue;
    const bool sampled = !before.empty() && before[k].needs.samples;
    needs[k].samples = !(shares[k] < (sampled ? sleeping_share : faint_share));
    // Its cell often holds lesser modes, between which its chains seldom pass.
    needs[k].convergence = false;
    needs[k].most_carried = 2 * minor_samples;
  }
  return needs;
}

// The walls lie about half way between the peaks, since a peak's curvature says little of how far
// its mode reaches.
CoverPlan first_cells(const Survey& now, ModesState state, std::vector<Mode> found,
                      bool relative_bound) {
  const auto shares = log_shares(found);
  std::vector<cover::Reference> cells;
  std::vector<Mode> slight;
  state.modes.clear();
  for (std::size_t m = 0; m < found.size(); ++m) {
    const bool matters =
        found[m].matters || shares[m] > (relative_bound ? negligible_share : faint_share);
    if (matters && cells.size() == most_cells) state.search.complete = false;
    if (!matters || cells.size() == most_cells) {
      slight.push_back(std::move(found[m]));
      continue;
    }
    cover::Reference& cell =
        cells.emplace_back(state.modes.emplace_back(std::move(found[m])).shape);
    const double stretch = std::exp(
        (cells[0].log_root_determinant() - cell.log_root_determinant()) / real(cell.centre.size()));
    for (double& entry : cell.root) entry *= stretch;
    cell.log_peak = 0;
  }
  std::ranges::move(slight, std::back_inserter(state.modes));
  const bool several = cells.size() > 1;
  return in_cells(now, std::move(state), std::move(cells), several);
}

CoverPlan fitted_cells(const Survey& now, ModesState state) {
  std::vector<cover::Reference> cells;
  for (std::size_t k = 0; const PartState& part : now.state.control.parts) {
    Mode& mode = state.modes[k++];
    cells.push_back(part.needs.samples ? part.goal.reference : mode.shape);
    if (!part.needs.samples) continue;
    mode.log_volume = part.log_mass_guess - mode.peak.log_density;
    mode.weighed = true;
  }
  const auto shares = log_shares(state.modes);
  // A faint mode's walls leave it room, since it may gain weight later.
  for (std::size_t k = 0; k < cells.size(); ++k)
    cells[k].log_peak += state.modes[k].matters ? shares[k] : std::max(shares[k], faint_share);
  const auto at_home = [&](std::size_t k) {
    return cover::likeliest(cells, state.modes[k].peak.point) == k;
  };
  // A Student density does not fit a mode whose peak lies far from its centre, and would put a wall
  // through it. The first walls are then the better ones.
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const View peak = state.modes[k].peak.point;
    const bool skewed =
        cells[k].distance(peak) > most_skew + skew_per_dimension * real(peak.size());
    if ((skewed || !at_home(k)) && (shares[k] > minor_share || state.modes[k].matters))
      return in_cells(now, std::move(state), now.state.setup.partition.cells, false);
  }
  // A minor one is taken for a bump on that mode's side, which its chains pass over.
  for (std::size_t k = cells.size(); k-- > 0;) {
    if (at_home(k)) continue;
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(k));
    state.modes.erase(state.modes.begin() + static_cast<std::ptrdiff_t>(k));
  }
  return in_cells(now, std::move(state), std::move(cells), false);
}

}  // namespace shingle::engine
