#include "engine/layouts/modes.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "engine/layouts/initialisation.hpp"
#include "engine/layouts/known_modes.hpp"
#include "engine/layouts/mode_cells.hpp"
#include "engine/layouts/mode_search.hpp"
#include "engine/layouts/omissions.hpp"
#include "engine/layouts/pilot_run.hpp"
#include "engine/layouts/turning.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Squared standard deviations. A peak within this distance of its old place is the same peak, and
// it may have risen by about as many nats on the way.
constexpr double same_peak = 25;
// Of a mode's standard deviation: a step that stays on its peak.
constexpr double careful_step = 0.25;
// Enough to tell modes apart in a table.
constexpr std::size_t variables_in_name = 3;

/// Brings the peaks up to date. Says whether the cover may no longer fit.
bool follow_peaks(const Survey& now, std::vector<Mode>& modes) {
  const std::vector<PartState>& parts = now.state.control.parts;
  UnconstrainedDensity density = now.target().unconstrained();
  for (Mode& mode : modes) mode.peak.log_density = density(mode.peak.point);
  bool strayed = false;
  const auto before = log_shares(modes);
  for (std::size_t m = 0; m < modes.size(); ++m) {
    Mode& mode = modes[m];
    const bool has_part = m < parts.size();
    if (!(has_part && parts[m].needs.samples) && before[m] < faint_share - same_peak) continue;
    const kernels::Peak peak = kernels::optimise(
        density, mode.peak.point, careful_step * mode.shape.root[0], {}, mode.scales);
    const bool at_home =
        peak.reached &&
        (has_part ? cover::likeliest(now.state.setup.partition.cells, peak.point) == m
                  : mode.shape.distance(peak.point) < same_peak);
    if (at_home) mode.peak = peak;
    strayed = strayed ||
              (!at_home && (before[m] > slender_share || !std::isfinite(mode.peak.log_density)));
  }
  const auto shares = log_shares(modes);
  return strayed || std::any_of(shares.begin() + std::ssize(parts), shares.end(),
                                [](double share) { return share > slender_share; });
}

/// The modes that a search has `found`, filed by part, if each that matters has a part to itself.
std::optional<std::vector<Mode>> filed_by_part(std::span<const cover::Reference> cells,
                                               std::vector<Mode> modes,
                                               std::span<const Mode> found) {
  const auto shares = log_shares(found);
  modes.resize(cells.size());
  std::vector<bool> taken(cells.size());
  for (std::size_t m = 0; m < found.size(); ++m) {
    const View peak = found[m].peak.point;
    const std::size_t k = cover::likeliest(cells, peak);
    // A cell is centred on its samples, which in many dimensions lie some way from the peak.
    const bool same = !taken[k] && cells[k].distance(peak) < same_peak + 2 * real(peak.size());
    if (!same && shares[m] > slender_share) return {};
    if (same) {
      taken[k] = true;
      modes[k].peak = found[m].peak;
      modes[k].shape = found[m].shape;
      modes[k].starts = found[m].starts;
    } else {
      modes.push_back(found[m]);
    }
  }
  return modes;
}

/// A minor mode whose chains were given up need not end the run, if all its mass can go into the
/// errors. Says whether there is any.
bool excuse_faults(std::span<const PartState> parts, std::span<Mode> modes) {
  bool any = false;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const bool given_up = parts[k].fault || parts[k].trial_steps == 0;
    if (!given_up || !parts[k].needs.least_samples || modes[k].matters || modes[k].unsettled)
      continue;
    any = modes[k].unsettled = true;
  }
  return any;
}

class ModesLayout final : public Layout {
 public:
  explicit ModesLayout(const Options& options) : options_(options) {}

  [[nodiscard]] bool can_overlap() const override { return false; }

  [[nodiscard]] CoverPlan begin(const Target& target, const CoverState& before) const override {
    return {modes_that_fit(target, before), NewParts{.pilot = true, .chains = pilot_chains}};
  }

  /// Follows the peaks, searches if that is due, and weighs up which parts need samples.
  [[nodiscard]] std::optional<CoverPlan> open(const Survey& now) const override {
    const Setup& setup = now.state.setup;
    const std::vector<cover::Reference>& cells = setup.partition.cells;
    auto state = std::get<ModesState>(now.state.cover);
    if (now.state.pilot || follow_peaks(now, state.modes) || search_is_due(now, state)) {
      const std::size_t earlier = now.state.pilot ? state.modes.size() : cells.size();
      Found found = search(now, std::span(state.modes).first(earlier), Depth::thorough);
      if (auto ending = if_improper(now, found))
        return CoverPlan{.state = now.state.cover, .ending = std::move(ending)};
      if (!can_have_parts(found.modes)) {
        if (now.state.choice) {
          return CoverPlan{.state = now.state.cover,
                           .ending = Ending{Status::unreliable, {cause::NoPeak{}}}};
        }
        throw InputError(
            "--cover modes: no optimisation came to a peak. The density may be unbounded, or zero "
            "at the "
            "starts; change --init, or use another cover");
      }
      if (auto plan = if_tangled(now, found.modes)) return plan;
      state.search = {found.starts, found.complete, setup.revealed, setup.generation};
      auto filed = now.state.pilot ? std::nullopt : filed_by_part(cells, state.modes, found.modes);
      if (!filed)
        return graded(now, first_cells(now, std::move(state), std::move(found.modes), relative()));
      state.modes = std::move(*filed);
    }
    return graded(now, {.state = std::move(state)});
  }

  [[nodiscard]] CoverPlan after_pilot(const Survey& now) const override {
    return graded(now, fitted_cells(now, std::get<ModesState>(now.state.cover)));
  }

  [[nodiscard]] ByEstimate omitted(const Survey& now, const Assessment& found) const override {
    return omitted_by(now, std::get<ModesState>(now.state.cover).modes, found);
  }

  /// Asks less of minor modes that fail, and more of faint ones that matter after all.
  [[nodiscard]] std::optional<CoverPlan> refine(const Survey& now, const Assessment& found,
                                                const ErrorRatios& errors) const override {
    auto state = std::get<ModesState>(now.state.cover);
    const auto woken = [](std::span<const Mode> modes) {
      return std::ranges::count(modes, true, &Mode::matters);
    };
    if (!relative() && excuse_faults(now.state.control.parts, state.modes))
      return graded(now, {.state = std::move(state)});
    const auto before = woken(state.modes);
    if (!wake_omitted(now, state.modes, found, errors) || woken(state.modes) == before) return {};
    if (woken(std::span(state.modes).subspan(now.ledgers.size())) == 0)
      return graded(now, {.state = std::move(state)});
    std::vector<Mode> modes = state.modes;
    return graded(now, first_cells(now, std::move(state), std::move(modes), relative()));
  }

  [[nodiscard]] bool watches_masses() const override { return true; }

  /// Notes the modes' true masses.
  [[nodiscard]] CoverState after_met(const Survey& now, const Assessment& found) const override {
    auto state = std::get<ModesState>(now.state.cover);
    if (std::exchange(state.epoch, now.state.setup.epoch) != now.state.setup.epoch)
      state.masses.clear();
    state.masses.resize(now.ledgers.size());
    state.sizes.resize(now.ledgers.size());
    for (std::size_t k = 0; k < now.ledgers.size(); ++k) {
      const double mass = found.merged.masses[k];
      const double before = std::exchange(state.masses[k], mass);
      state.sizes[k] = now.ledgers[k].ess();
      const auto evidence = found.log_evidence();
      if (!(mass > 0) || !evidence) continue;
      if (before > 0)
        state.search.drift += std::max(0.0, mass * std::log(mass / before) - mass + before);
      Mode& mode = state.modes[k];
      mode.log_volume = std::log(mass) + found.mean(*evidence) - mode.peak.log_density;
      mode.weighed = true;
    }
    return state;
  }

  [[nodiscard]] std::string part_name(const CoveredTarget& target,
                                      std::size_t part) const override {
    const auto& cells = target.setup().partition.cells;
    if (cells.empty()) return target.grid().name(part);
    std::vector<double> x(target.dimension());
    target.transform().to_box(cells[part].centre, x);
    std::vector<std::string> places;
    for (const VariableIndex v : target.estimands().reported()) {
      const Variable& variable = target.estimands()[v];
      if (!variable.random && places.size() < variables_in_name)
        places.push_back(fmt::format("{}={:.4g}", variable.name, target.value(v, x)));
    }
    return fmt::format("mode {} near {}", part + 1, fmt::join(places, " "));
  }

  [[nodiscard]] PartMass annotated(PartMass entry, const RunState& state,
                                   std::size_t part) const override {
    const std::vector<Mode>& modes = std::get<ModesState>(state.cover).modes;
    if (part >= modes.size()) return entry;
    entry.starts = modes[part].starts;
    if (state.control.parts[part].needs.samples) return entry;
    entry.mass = std::exp(log_shares(modes)[part]);
    entry.mcse.reset();
    return entry;
  }

  [[nodiscard]] std::optional<Cause> objection(const RunState& state) const override {
    const SearchState& last = std::get<ModesState>(state.cover).search;
    if (last.complete || last.starts == 0) return {};
    return cause::UnfinishedSearch{last.starts};
  }

  [[nodiscard]] bool separates_modes() const override { return true; }

 private:
  [[nodiscard]] bool relative() const { return options_.relative_accuracy.has_value(); }

  [[nodiscard]] CoverPlan graded(const Survey& now, CoverPlan plan) const {
    const std::span<const PartState> before = now.state.control.parts;
    plan.needs = needs_of_modes(std::get<ModesState>(plan.state).modes,
                                plan.parts ? plan.parts->partition.cells.size() : before.size(),
                                before.first(plan.parts ? 0 : before.size()), relative());
    // A pilot only places the walls, and a minor mode's normal shape does that well enough.
    const std::vector<Mode>& modes = std::get<ModesState>(plan.state).modes;
    for (std::size_t k = 0; plan.parts && plan.parts->pilot && k < plan.needs.size(); ++k) {
      if (plan.needs[k].least_samples && modes[k].normal) plan.needs[k].samples = false;
    }
    return plan;
  }

  const Options& options_;
};

}  // namespace

std::unique_ptr<const Layout> modes_layout(const Options& options) {
  return std::make_unique<ModesLayout>(options);
}

}  // namespace shingle::engine
