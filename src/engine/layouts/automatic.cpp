#include "engine/layouts/automatic.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "engine/layouts/initialisation.hpp"
#include "engine/layouts/mode_search.hpp"
#include "engine/layouts/omissions.hpp"
#include "engine/layouts/rare_events.hpp"
#include "engine/layouts/turning.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// The heaviest mode and the likeliest heirs are followed from one target to the next.
constexpr std::size_t most_followed = 8;
// An event that needs fewer effective samples is left to plain chains, which cope with any shape.
constexpr double most_plain_samples = 3e5;
constexpr const char* chains_apart = "the chains of one part did not agree";

/// How many modes need samples and are normal enough to be sure of. Other peaks are often mere
/// bumps, or a funnel's neck, and are left for the chains to cross if they can.
std::size_t separated_modes(std::span<const Mode> modes) {
  const auto normal = [&](std::size_t m) { return modes[m].normal; };
  return static_cast<std::size_t>(std::ranges::count_if(weighty_modes(modes), normal));
}

/// The heaviest, and the others that chains cannot be expected to reach from it.
std::vector<Mode> separate(std::vector<Mode> modes) {
  if (modes.empty() || !modes[0].normal) return {};
  std::erase_if(modes, [](const Mode& mode) { return !mode.normal; });
  return modes;
}

std::optional<CoverPlan> for_chains_apart(const Survey& now) {
  if (suits_temperature(now))
    return turned_to(Cover::Kind::temperature, now.state.cover, chains_apart);
  if (std::get<ModesState>(now.state.cover).modes.empty()) return {};
  return turned_to(Cover::Kind::modes, now.state.cover, chains_apart);
}

/// The rarest event that a tail cover would weigh for less than plain chains.
std::optional<EstimateIndex> rarest_event(const Survey& now, const Assessment& found,
                                          double relative_bound) {
  const Estimands& estimands = now.target().estimands();
  const double for_windows =
      std::min(rare_event, 1 / (most_plain_samples * square(relative_bound)));
  std::optional<EstimateIndex> rarest;
  for (const EstimateIndex q : estimands.of_events()) {
    const bool rare =
        now.fits_tails
            ? !estimands.rules_out(q) && worth_pursuit(found.mean(q), relative_bound)
            : estimands.has_tail(q) && std::fmax(found.mean(q), found.errors[q]) < for_windows;
    if (rare && (!rarest || found.mean(q) < found.mean(*rarest))) rarest = q;
  }
  return rarest;
}

class AutomaticLayout final : public Layout {
 public:
  explicit AutomaticLayout(const Options& options) : options_(options) {}

  [[nodiscard]] CoverPlan begin(const Target& /*target*/,
                                const CoverState& /*before*/) const override {
    return {ModesState{}, NewParts{}};
  }

  [[nodiscard]] std::optional<CoverPlan> open(const Survey& now) const override {
    const Setup& setup = now.state.setup;
    auto state = std::get<ModesState>(now.state.cover);
    if (!has_initialisation(now.target())) return {};
    std::erase_if(state.modes, [&](const Mode& mode) {
      return mode.peak.point.size() != now.target().transform().size();
    });
    const bool afresh = now.state.uninitialised || now.ledgers[0].samples() == 0;
    const bool due = search_is_due(now, state) || afresh;
    CoverPlan plan{state};
    if (!due && state.modes.size() < 2) return plan;

    const Depth depth = afresh ? Depth::initialisation : due ? Depth::review : Depth::known_only;
    const Found found = search(now, state.modes, depth);
    if (due) state.search = {found.starts, found.complete, setup.revealed, setup.generation};
    state.modes = found.modes;
    const std::size_t count = separated_modes(found.modes);
    if (count > 1) {
      if (auto tempered = if_tangled(now, found.modes)) return tempered;
      return turned_to(Cover::Kind::modes, std::move(state),
                       fmt::format("initialisation found {} separated modes", count));
    }
    state.modes.resize(std::min(state.modes.size(), most_followed));
    plan.state = std::move(state);
    if (!afresh && !found.new_leader) return plan;
    plan.ending = if_improper(now, found);
    if (!plan.ending) plan.parts = started_from(now, found);
    return plan;
  }

  /// Chains that were once apart in known modes are not waited for. If they crossed now and then,
  /// they could all be in one by chance, and agree.
  [[nodiscard]] std::optional<CoverPlan> after_window(const Survey& now) const override {
    const std::vector<Mode>& modes = std::get<ModesState>(now.state.cover).modes;
    if (!now.state.control.parts[0].disagreed || weighty_modes(modes).size() < 2) return {};
    return for_chains_apart(now);
  }

  [[nodiscard]] ByEstimate omitted(const Survey& now, const Assessment& found) const override {
    return omitted_by(now, separate(std::get<ModesState>(now.state.cover).modes), found);
  }

  [[nodiscard]] std::optional<CoverPlan> refine(const Survey& now, const Assessment& found,
                                                const ErrorRatios& errors) const override {
    std::vector<Mode> modes = separate(std::get<ModesState>(now.state.cover).modes);
    if (wake_omitted(now, modes, found, errors))
      return turned_to(Cover::Kind::modes, ModesState{std::move(modes)},
                       "a faint mode can change an estimate");
    const PartState& part = now.state.control.parts[0];
    const bool apart = part.fault ? part.fault->kind == WarmUpDiagnostic::Kind::disagreement
                                  : part.disagreed && part.trial_steps == 0;
    if (auto plan = apart ? for_chains_apart(now) : std::nullopt) return plan;
    if (!options_.relative_accuracy || !found.certain()) return {};

    const Estimands& estimands = now.target().estimands();
    const auto rarest = rarest_event(now, found, *options_.relative_accuracy);
    if (!rarest) return {};
    return CoverPlan{.state = TailState{.event = rarest->place - estimands.reported().size()},
                     .becomes = Choice{Cover::Kind::tail, tail_for(estimands.event(*rarest))}};
  }

  [[nodiscard]] CoverState after_met(const Survey& now,
                                     const Assessment& /*found*/) const override {
    return with_one_part_met(now);
  }

  [[nodiscard]] std::string account(const CoveredTarget& target,
                                    const RunState& state) const override {
    if (!has_initialisation(target)) {
      return fmt::format(
          "none, since modes are not sought {}",
          can_optimise(target)
              ? "for a model with its own kernel"
              : "with integers, an estimated likelihood, or no or very many parameters");
    }
    const std::int64_t starts = std::get<ModesState>(state.cover).search.starts;
    if (starts == 0) return "none so far";
    return fmt::format("none, since {} starts showed no separated modes", starts);
  }

 private:
  const Options& options_;
};

}  // namespace

std::unique_ptr<const Layout> automatic_layout(const Options& options) {
  return std::make_unique<AutomaticLayout>(options);
}

}  // namespace shingle::engine
