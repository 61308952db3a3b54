#include "engine/covers/fitted.hpp"

#include "engine/control/rarity.hpp"
#include "engine/covers/opening.hpp"
#include "engine/covers/rare_events.hpp"
#include "engine/covers/search.hpp"

namespace shingle::engine {
namespace {

class FittedLayout : public Layout {
 public:
  [[nodiscard]] CoverPlan begin(const Target& /*target*/,
                                const CoverState& /*before*/) const override {
    return {ModesState{}, NewParts{}};
  }

  /// The fitted sampler finds its own modes, whenever it starts from nothing. It cannot follow one
  /// that has faded, so with several modes it does that for every target. With one it is spared
  /// that, if a few climbs all come to one peak.
  [[nodiscard]] std::optional<CoverPlan> before_carry(const Survey& next,
                                                      double drift) const override {
    const Setup& setup = next.target().setup();
    auto state = std::get<ModesState>(next.state.cover);
    state.search.drift += drift;
    if (!next.state.multimodal && !search_is_due(next, state)) return CoverPlan{std::move(state)};
    CoverPlan plan{ModesState{.modes = {}, .search = {0, false, setup.revealed, setup.generation}}};
    if (next.state.multimodal || !next.state.fit.rare.empty() || !can_climb(next.target()) ||
        search(next, {}, Depth::review, plan.spent).modes.size() != 1)
      plan.parts = NewParts{};
    return plan;
  }

  /// For a change that only the weights show.
  [[nodiscard]] std::optional<CoverPlan> open(const Survey& now) const override {
    const Setup& setup = now.state.setup;
    auto state = std::get<ModesState>(now.state.cover);
    if (!now.state.unopened && !search_is_due(now, state)) return CoverPlan{std::move(state)};
    return CoverPlan{
        ModesState{.modes = {}, .search = {0, false, setup.revealed, setup.generation}},
        now.state.unopened ? std::nullopt : std::optional(NewParts{})};
  }

  [[nodiscard]] CoverState after_met(const Survey& now,
                                     const Assessment& /*found*/) const override {
    return with_one_part_met(now);
  }

  [[nodiscard]] bool reaches_rare_events() const override { return true; }
};

class FittedAutomaticLayout final : public FittedLayout {
 public:
  explicit FittedAutomaticLayout(const Options& options) : options_(options) {}

  [[nodiscard]] bool pursues(double probability) const override {
    return options_.relative_accuracy && worth_pursuit(probability, *options_.relative_accuracy);
  }

  [[nodiscard]] std::string account(const CoveredTarget& target,
                                    const RunState& state) const override {
    const std::vector<Pursuit>& pursuits = state.fit.rare.pursuits;
    if (pursuits.empty()) return "none, since the fitted density spans all modes that were found";
    return tail_for(target.estimands().events()[pursuits[0].gauge.event]);
  }

 private:
  const Options& options_;
};

class FittedTailLayout final : public FittedLayout {
 public:
  void check(const Target& target, bool /*must_overlap*/) const override {
    require_possible_event(target.estimands());
  }

  /// Whoever asks for this cover wants to see the pieces, even if plain samples would do.
  [[nodiscard]] bool pursues(double probability) const override { return probability < 0.1; }
};

}  // namespace

std::unique_ptr<const Layout> fitted_automatic_layout(const Options& options) {
  return std::make_unique<FittedAutomaticLayout>(options);
}

std::unique_ptr<const Layout> fitted_tail_layout(const Options& /*options*/) {
  return std::make_unique<FittedTailLayout>();
}

}  // namespace shingle::engine
