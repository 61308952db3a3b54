#include "samplers/population/layouts.hpp"

#include "engine/layouts/initialisation.hpp"
#include "engine/layouts/mode_search.hpp"
#include "engine/layouts/rare_events.hpp"

namespace shingle::engine {
namespace {

class FittedLayout : public Layout {
 public:
  explicit FittedLayout(const FitState& fit) : fit_(fit) {}

  [[nodiscard]] CoverPlan begin(const Target& target, const CoverState& before) const override {
    return {modes_that_fit(target, before), NewParts{}};
  }

  /// The fitted sampler finds its own modes, whenever it starts from nothing. It cannot follow one
  /// that has faded, so with several modes it does that for every target. With one it is spared
  /// that, if a few optimisations all come to one peak.
  [[nodiscard]] std::optional<CoverPlan> before_carry(const Survey& next,
                                                      double drift) const override {
    const Setup& setup = next.target().setup();
    auto state = std::get<ModesState>(next.state.cover);
    state.search.drift += drift;
    if (!fit_.multimodal && !search_is_due(next, state)) return CoverPlan{std::move(state)};
    CoverPlan plan{ModesState{.modes = {}, .search = {0, false, setup.revealed, setup.generation}}};
    if (fit_.multimodal || !fit_.rare.empty() || !can_optimise(next.target()) ||
        search(next, {}, Depth::review).modes.size() != 1)
      plan.parts = NewParts{};
    return plan;
  }

  /// For a change that only the weights show.
  [[nodiscard]] std::optional<CoverPlan> open(const Survey& now) const override {
    const Setup& setup = now.state.setup;
    auto state = std::get<ModesState>(now.state.cover);
    if (!now.state.uninitialised && !search_is_due(now, state)) return CoverPlan{std::move(state)};
    return CoverPlan{ModesState{state.modes, {0, false, setup.revealed, setup.generation}},
                     now.state.uninitialised ? std::nullopt : std::optional(NewParts{})};
  }

  [[nodiscard]] CoverState after_met(const Survey& now,
                                     const Assessment& /*found*/) const override {
    return with_one_part_met(now);
  }

  [[nodiscard]] bool reaches_rare_events() const override { return true; }

 protected:
  const FitState& fit_;
};

class FittedAutomaticLayout final : public FittedLayout {
 public:
  using FittedLayout::FittedLayout;

  [[nodiscard]] std::string account(const CoveredTarget& target,
                                    const RunState& /*state*/) const override {
    const std::vector<Pursuit>& pursuits = fit_.rare.pursuits;
    if (pursuits.empty()) return "none, since the fitted density spans all modes that were found";
    return tail_for(target.estimands().events()[pursuits[0].limit_state.event]);
  }
};

class FittedTailLayout final : public FittedLayout {
 public:
  using FittedLayout::FittedLayout;

  void check(const Target& target, bool /*must_overlap*/) const override {
    require_possible_event(target.estimands());
  }
};

}  // namespace

std::unique_ptr<const Layout> fitted_automatic_layout(const FitState& fit) {
  return std::make_unique<FittedAutomaticLayout>(fit);
}

std::unique_ptr<const Layout> temperature_layout(const FitState& fit) {
  return std::make_unique<FittedLayout>(fit);
}

std::unique_ptr<const Layout> fitted_tail_layout(const FitState& fit) {
  return std::make_unique<FittedTailLayout>(fit);
}

}  // namespace shingle::engine
