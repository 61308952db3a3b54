#include "engine/modes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "engine/capacity.hpp"
#include "engine/search.hpp"
#include "engine/streams.hpp"
#include "engine/survey.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr std::size_t most_parts = 256;
// Log shares. Whatever is wrong within a mode of mass p moves a mean by at most about the root of p
// times the posterior's standard deviation.
constexpr double sleeping_share = -16.1;
constexpr double waking_share = -13.8;
// Leaving a mode out moves a mean by its mass times its distance. So past this many standard
// deviations from the heaviest mode, it must be lighter in proportion to sleep.
constexpr double far_away = 2000;
constexpr double faint_share = -9.2;
constexpr double minor_share = -4.6;
// A wall is placed as if each mode had at least this log share, since it may gain weight later.
constexpr double least_wall_share = -7;
// A search is due after this much change in nats, this growth of the data, or so many batches.
constexpr double most_drift = 6;
constexpr double most_data_growth = 1.25;
constexpr std::int64_t most_batches_unsearched = 32;

/// Points near each chain's mode and inside its part, so that a part's chains start apart.
std::vector<std::vector<double>> starts_for(const Scene& scene, RunState& state,
                                            std::span<const cover::Reference> cells,
                                            std::size_t chains) {
  kernels::Landscape landscape = scene.landscape(state.retired);
  std::vector<std::vector<double>> starts(chains, std::vector<double>(scene.dimension()));
  std::vector<double> point(scene.dimension());
  for (std::size_t id = 0; id < chains; ++id) {
    const std::size_t k = part_of_chain(id, chains, cells.size());
    const kernels::Peak& peak = state.modes[k].peak;
    Rng rng = stream(scene.setup(), Purpose::start, id, -1);
    cells[k].draw(point, rng);
    for (int halvings = 0;
         halvings < 60 && (cover::likeliest(cells, point) != k ||
                           !(landscape.height(point) > peak.height - 20 - 2 * real(point.size())));
         ++halvings) {
      for (std::size_t i = 0; i < point.size(); ++i)
        point[i] = std::midpoint(point[i], peak.point[i]);
    }
    scene.transform().to_box(point, starts[id]);
  }
  return starts;
}

void grade_parts(RunState& state, const Options& options) {
  const auto shares = log_shares(state.modes);
  const Mode& heaviest =
      state.modes[static_cast<std::size_t>(std::ranges::max_element(shares) - shares.begin())];
  for (std::size_t k = 0; k < state.parts.size(); ++k) {
    PartState& part = state.parts[k];
    const double distance = std::sqrt(heaviest.shape.distance(state.modes[k].peak.point));
    const double pull = shares[k] + std::log(std::max(1.0, distance / far_away));
    part.minor = shares[k] < minor_share;
    // A relative bound on a rare event can make any mass matter.
    part.faint = !options.relative_accuracy && shares[k] < faint_share;
    part.dormant = part.faint && pull < (part.dormant ? waking_share : sleeping_share);
  }
}

void start_in_cells(Crew& crew, RunState& state, const Options& options,
                    std::vector<cover::Reference> cells, bool pilot) {
  retire_chains(crew, state);
  std::vector<Axis> axes;
  if (cells.size() > 1) axes.push_back({mode_variable, {}});
  for (std::size_t k = 1; k <= cells.size() && !axes.empty(); ++k)
    axes[0].intervals.push_back({real(k), real(k)});
  const std::size_t chains = std::max(state.chains_wanted, least_chains(cells.size()));
  auto starts = starts_for(crew.scene(), state, cells, chains);
  state.setup.cells = std::move(cells);
  begin_epoch(crew, state, std::move(axes), chains, std::move(starts));
  state.pilot = pilot;
  grade_parts(state, options);
}

/// The pilots' walls lie about half way between the peaks, since a peak's curvature says little of
/// how far its mode reaches.
void lay_out(Crew& crew, RunState& state, const Options& options, std::vector<Mode> modes) {
  const auto shares = log_shares(modes);
  std::vector<cover::Reference> cells;
  std::vector<Mode> slight;
  state.modes.clear();
  for (std::size_t m = 0; m < modes.size(); ++m) {
    const bool matters = shares[m] > negligible_log_share;
    if (matters && cells.size() == most_parts) state.search.complete = false;
    if (!matters || cells.size() == most_parts) {
      slight.push_back(std::move(modes[m]));
      continue;
    }
    cover::Reference& cell =
        cells.emplace_back(state.modes.emplace_back(std::move(modes[m])).shape);
    const double stretch = std::exp(
        (cells[0].log_root_determinant() - cell.log_root_determinant()) / real(cell.centre.size()));
    for (double& entry : cell.root) entry *= stretch;
    cell.log_height = 0;
  }
  std::ranges::move(slight, std::back_inserter(state.modes));
  const bool several = cells.size() > 1;
  start_in_cells(crew, state, options, std::move(cells), several);
}

/// Brings the heights up to date. Says whether the cover may no longer fit.
bool follow_peaks(const Scene& scene, RunState& state) {
  kernels::Landscape landscape = scene.landscape(state.retired);
  for (Mode& mode : state.modes) mode.peak.height = landscape.height(mode.peak.point);
  bool strayed = false;
  const auto before = log_shares(state.modes);
  for (std::size_t m = 0; m < state.modes.size(); ++m) {
    Mode& mode = state.modes[m];
    const bool awake = m < state.parts.size() && !state.parts[m].dormant;
    // A peak may have moved some way from where it was last seen.
    if (!awake && before[m] < waking_share - 25) continue;
    const kernels::Peak peak = kernels::climb(landscape, mode.peak.point, mode.shape.root[0] / 4);
    const bool has_part = m < state.parts.size();
    const bool at_home =
        peak.reached && (has_part ? cover::likeliest(state.setup.cells, peak.point) == m
                                  : mode.shape.distance(peak.point) < 25);
    if (at_home) mode.peak = peak;
    strayed =
        strayed || (!at_home && (before[m] > waking_share || !std::isfinite(mode.peak.height)));
  }
  const auto shares = log_shares(state.modes);
  return strayed || std::any_of(shares.begin() + std::ssize(state.parts), shares.end(),
                                [](double share) { return share > waking_share; });
}

/// If each mode that matters has a part to itself, files the search's modes by part.
bool fit_into_cover(RunState& state, std::vector<Mode>& found) {
  const auto shares = log_shares(found);
  std::vector<Mode> modes(state.modes.begin(), state.modes.begin() + std::ssize(state.parts));
  std::vector<bool> taken(modes.size());
  for (std::size_t m = 0; m < found.size(); ++m) {
    const std::size_t k = cover::likeliest(state.setup.cells, found[m].peak.point);
    const bool same = !taken[k] && state.setup.cells[k].distance(found[m].peak.point) <
                                       25 + 2 * real(found[m].peak.point.size());
    if (!same && shares[m] > waking_share) return false;
    if (same) {
      taken[k] = true;
      modes[k].peak = found[m].peak;
      modes[k].shape = found[m].shape;
      modes[k].starts = found[m].starts;
    } else {
      modes.push_back(found[m]);
    }
  }
  state.modes = std::move(modes);
  return true;
}

void rest_and_wake(RunState& state, const Options& options, std::span<const Ledger> ledgers) {
  grade_parts(state, options);
  for (std::size_t k = 0; k < state.parts.size(); ++k) {
    PartState& part = state.parts[k];
    if (part.dormant) {
      part.goal.layers.clear();
      part.warmth = Warmth::cold;
      part.capacity = 0;
    } else if (part.faint) {
      trim(part, ledgers[k], 2 * minor_samples);
    }
  }
}

}  // namespace

void review_modes(Crew& crew, RunState& state, const Options& options,
                  std::span<const Ledger> ledgers, const std::function<bool()>& pause) {
  RunState next = state;
  SearchState& last = next.search;
  const Setup& setup = next.setup;
  const bool laid = !setup.cells.empty();
  bool due = !laid || next.pilot || follow_peaks(crew.scene(), next);
  for (std::size_t k = 0; k < next.parts.size() && !due; ++k) {
    // The loss of effective size measures how far a part's law has moved.
    const PartState& part = next.parts[k];
    if (part.mass > 0)
      last.drift += part.mass * std::max(0.0, std::log(part.ess / std::max(ledgers[k].ess(), 1.0)));
  }
  due = due || last.drift > most_drift ||
        real(setup.revealed) > most_data_growth * real(last.observations) ||
        setup.generation >= last.generation + most_batches_unsearched;

  std::optional<Found> found;
  if (due) {
    const auto earlier = std::span(next.modes).first(laid ? next.parts.size() : 0);
    found = search(crew, earlier, next.retired, pause);
    if (!found) return;
    last = {.starts = found->starts,
            .complete = found->complete,
            .observations = setup.revealed,
            .generation = setup.generation};
  }
  last.reviewed = true;
  state = std::move(next);
  if (found && (!laid || state.pilot || !fit_into_cover(state, found->modes))) {
    lay_out(crew, state, options, std::move(found->modes));
  } else {
    rest_and_wake(state, options, ledgers);
  }
}

void refine_modes(Crew& crew, RunState& state, const Options& options) {
  std::vector<cover::Reference> cells;
  for (std::size_t k = 0; k < state.parts.size(); ++k) {
    Mode& mode = state.modes[k];
    if (state.parts[k].dormant) {
      cells.push_back(mode.shape);
      continue;
    }
    mode.log_volume = state.parts[k].log_mass_guess - mode.peak.height;
    mode.weighed = true;
    cells.push_back(state.parts[k].goal.reference);
  }
  const auto shares = log_shares(state.modes);
  for (std::size_t k = 0; k < cells.size(); ++k)
    cells[k].log_height += std::max(shares[k], least_wall_share);
  // A peak that now lies in another's cell is a bump on that mode's side, which its chains pass
  // over.
  for (std::size_t k = cells.size(); k-- > 0;) {
    if (cover::likeliest(cells, state.modes[k].peak.point) == k) continue;
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(k));
    state.modes.erase(state.modes.begin() + static_cast<std::ptrdiff_t>(k));
  }
  start_in_cells(crew, state, options, std::move(cells), false);
}

void note_masses(RunState& state, const Assessment& assessment, std::span<const Ledger> ledgers) {
  for (std::size_t k = 0; k < state.parts.size(); ++k) {
    PartState& part = state.parts[k];
    const double mass = assessment.merged.masses[k];
    if (part.mass > 0 && mass > 0)
      state.search.drift += std::max(0.0, mass * std::log(mass / part.mass) - mass + part.mass);
    part.mass = mass;
    part.ess = ledgers[k].ess();
    if (!(mass > 0)) continue;
    state.modes[k].log_volume =
        std::log(mass) + assessment.merged.means.back() - state.modes[k].peak.height;
    state.modes[k].weighed = true;
  }
}

std::vector<std::string> remark_on_search(const RunState& state) {
  if (state.search.starts == 0) return {};
  if (state.search.complete) {
    const auto hides = [](const PartState& part) {
      return part.goal.reference.centre.size() >= 10 && part.goal.reference.degrees <= 12;
    };
    if (std::ranges::none_of(state.parts, hides)) return {};
    return {
        "a mode has heavy tails, which in so many dimensions can hide another mode from every "
        "start. A mode that was never found is not counted. If you expect others, let the model's "
        "start() suggest them"};
  }
  return {fmt::format(
      "the search for modes looks incomplete: after {} starts it was still finding new ones, or "
      "had found some only once or twice. A mode that was never found is not counted. Narrow "
      "--init",
      state.search.starts)};
}

}  // namespace shingle::engine
