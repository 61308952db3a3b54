#include "engine/covers/mode_cells.hpp"

#include <algorithm>
#include <numeric>

#include "engine/covers/search.hpp"
#include "engine/worker/streams.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Every point is compared with every cell, so more would slow each step.
constexpr std::size_t most_cells = 256;
// Log shares. Whatever is wrong within a mode of mass p moves a mean by at most about the root of p
// times the posterior's standard deviation. So a minor mode needs few samples, a faint one's chains
// need not agree, and a negligible one gets no part.
constexpr double minor_share = -4.6;
constexpr double faint_share = -9.2;
constexpr double negligible_share = -20.7;
// About the fewest samples that give an error at all.
constexpr std::int64_t minor_samples = 384;
// Leaving a mode out moves a mean by its mass times its distance. So past this many standard
// deviations from the heaviest mode, it must be lighter in proportion to have no samples.
constexpr double far_away = 2000;
// A wall is placed as if each mode had at least this log share, since it may gain weight later.
constexpr double least_wall_share = -7;
// A start may lie so far under its peak, and twice the dimension further: well past a typical draw.
constexpr double deepest_start = 20;
// By then a double cannot tell the point from the peak.
constexpr int most_halvings = 60;

/// Points near each chain's mode and inside its part, so that a part's chains start apart.
Points starts_in(const CoveredTarget& target, std::span<const Mode> modes,
                 std::span<const cover::Reference> cells, std::size_t chains, Counts& spent) {
  kernels::UnconstrainedDensity density = target.unconstrained(spent);
  Points starts(chains, std::vector<double>(target.dimension()));
  std::vector<double> point(target.dimension());
  for (std::size_t id = 0; id < chains; ++id) {
    const std::size_t k = part_of_chain(id, chains, cells.size());
    const kernels::Peak& peak = modes[k].peak;
    const double lowest = peak.log_density - deepest_start - 2 * real(point.size());
    Rng rng = stream(target.setup(), Purpose::start, id, -1);
    cells[k].draw(point, rng);
    for (int halving = 0; halving < most_halvings; ++halving) {
      if (cover::likeliest(cells, point) == k && density(point) > lowest) break;
      for (std::size_t i = 0; i < point.size(); ++i)
        point[i] = std::midpoint(point[i], peak.point[i]);
    }
    target.transform().to_box(point, starts[id]);
  }
  return starts;
}

CoverPlan in_cells(const Survey& now, ModesState state, std::vector<cover::Reference> cells,
                   bool pilot, Counts spent) {
  std::vector<Axis> axes;
  if (cells.size() > 1) axes.push_back({cell_variable, {}});
  for (std::size_t k = 1; k <= cells.size() && !axes.empty(); ++k)
    axes[0].intervals.push_back({real(k), real(k)});
  Points starts = starts_in(now.target(), state.modes, cells, now.chains_for(cells.size()), spent);
  return {std::move(state),
          NewParts{{std::move(axes), std::move(cells)}, std::move(starts), pilot},
          {},
          std::move(spent)};
}

}  // namespace

std::vector<Needs> needs_of_modes(std::span<const Mode> modes, std::size_t parts,
                                  std::span<const PartState> before, bool relative_bound) {
  const auto shares = log_shares(modes);
  const Mode& heaviest =
      modes[static_cast<std::size_t>(std::ranges::max_element(shares) - shares.begin())];
  std::vector<Needs> needs(parts);
  for (std::size_t k = 0; k < parts; ++k) {
    if (shares[k] < minor_share) needs[k].least_samples = minor_samples;
    if (relative_bound || !(shares[k] < faint_share)) continue;
    const double distance = std::sqrt(heaviest.shape.distance(modes[k].peak.point));
    const double pull = shares[k] + std::log(std::max(1.0, distance / far_away));
    const bool sampled = before.empty() || before[k].needs.samples;
    needs[k].samples = !(pull < (sampled ? sleeping_share : waking_share));
    // Its cell often holds lesser modes, between which its chains seldom pass.
    needs[k].convergence = false;
    needs[k].most_carried = 2 * minor_samples;
  }
  return needs;
}

// The walls lie about half way between the peaks, since a peak's curvature says little of how far
// its mode reaches.
CoverPlan first_cells(const Survey& now, ModesState state, std::vector<Mode> found, Counts spent) {
  const auto shares = log_shares(found);
  std::vector<cover::Reference> cells;
  std::vector<Mode> slight;
  state.modes.clear();
  for (std::size_t m = 0; m < found.size(); ++m) {
    const bool matters = shares[m] > negligible_share;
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
  return in_cells(now, std::move(state), std::move(cells), several, std::move(spent));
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
  for (std::size_t k = 0; k < cells.size(); ++k)
    cells[k].log_peak += std::max(shares[k], least_wall_share);
  // A peak that now lies in another's cell is a bump on that mode's side, which its chains pass
  // over.
  for (std::size_t k = cells.size(); k-- > 0;) {
    if (cover::likeliest(cells, state.modes[k].peak.point) == k) continue;
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(k));
    state.modes.erase(state.modes.begin() + static_cast<std::ptrdiff_t>(k));
  }
  return in_cells(now, std::move(state), std::move(cells), false, {});
}

}  // namespace shingle::engine
