#include "samplers/stand_in/sampler.hpp"

#include <fmt/format.h>

#include <numeric>

#include "base/codec.hpp"
#include "engine/coordinator/draws.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/layouts/mode_search.hpp"
#include "engine/rules/warm_up.hpp"
#include "samplers/population/mode_masses.hpp"
#include "samplers/rare/pursuit.hpp"
#include "samplers/stand_in/plan.hpp"
#include "samplers/stand_in/rounds.hpp"
#include "samplers/stand_in/samples.hpp"
#include "samplers/stand_in/subject.hpp"

namespace shingle::engine {
namespace {

// A peak's shape takes the square of the dimension in calls, unless there is a cheap part.
constexpr std::size_t most_emulated_dimensions = 50;
constexpr std::size_t most_with_cheap_part = 64;
constexpr std::size_t most_with_cheap_density = 128;
constexpr std::size_t most_emulated_estimates = 200;
// No budget would end them.
constexpr std::int64_t most_idle_rounds = 12;
// Draws cost no call, and so many leave most of a bound to the correction.
constexpr std::int64_t least_draws = 16'384;

bool calls_are_dear(const Run& run) {
  return run.options().max_calls.value_or(Calls::unlimited) <= most_emulating_calls(run.target());
}

/// With any budget, until it has had its turn. Whoever gives an approximation means it to be used,
/// and an emulator places a thin band that draws seldom hit.
bool deserves_turn(const Run& run) {
  const Target& target = run.target();
  const bool has_band = target.about().cheap_density && run.options().relative_accuracy &&
                        std::ranges::any_of(target.estimands().events(), &Event::has_band);
  const Counts counts = run.counts();
  const std::int64_t made =
      has_band ? counts.derivations : counts.evaluations - run.state().carry.calls_before;
  return (has_band || target.about().has_approximation) && made <= most_emulating_calls(target);
}

bool can_emulate(const Run& run, Cover::Kind cover) {
  const Options& options = run.options();
  const Target& target = run.target();
  // These options speak of plain chains.
  const bool plain = options.cover.bridge || options.thin || options.burn_in || options.unbiased;
  const bool suits = target.about().cheap_density ? target.derives() : !options.relative_accuracy;
  return !plain && suits && (cover == Cover::Kind::automatic || cover == Cover::Kind::none) &&
         target.continuous() && target.transform().periods().empty() && can_fit(target) &&
         target.transform().size() <= (target.about().cheap_density ? most_with_cheap_density
                                       : has_cheap_part(target)     ? most_with_cheap_part
                                                                    : most_emulated_dimensions) &&
         target.estimands().size() <= most_emulated_estimates &&
         (!target.derives() || target.keeps_quantities());
}

class EmulatedLayout final : public Layout {
 public:
  [[nodiscard]] CoverPlan begin(const Target& target, const CoverState& before) const override {
    return {modes_that_fit(target, before), NewParts{}};
  }
  /// The sampler makes its own search.
  [[nodiscard]] std::optional<CoverPlan> open(const Survey& /*now*/) const override { return {}; }
};

class EmulatingSampler final : public Sampler {
 public:
  [[nodiscard]] Design design(const Run& run) const override {
    Design design{
        .least_samples = std::min(least_draws, run.options().control.n_max.value_or(least_draws)),
        .stands_in = true};
    if (state_.events) design.sought = design_of(state_.events->fit.rare, run).sought;
    if (const auto& correction = state_.correction)
      design.correction = {correction->errors, correction->errors_below,
                           correction->error_of_ratio};
    return design;
  }

  [[nodiscard]] std::unique_ptr<const Layout> layout(const Run& /*run*/) const override {
    return std::make_unique<EmulatedLayout>();
  }

  [[nodiscard]] Next adapt(Run& run) override {
    if (is_corrected(run, state_)) {
      state_.next_serial = run.parts()[0].next_serial;
      run.follow(std::vector{warmed_up(run.parts()[0], run.state().setup.revealed)});
      return working_phase(run.state());
    }
    const bool free = run.state().free_kernel;
    const bool insists = free ? calls_are_dear(run) : run.options().max_calls.has_value();
    const std::int64_t most = most_emulating_calls(run.target());
    bool lost = state_.idle_rounds > most_idle_rounds;
    if (can_emulate(run, cover_kind(run)) && !lost && (insists || state_.calls <= most)) {
      if (run.target().about().cheap_density && !state_.events) {
        state_.events = fitted_to_density(run);
        run.close_cache();
        lost = !state_.events;
      } else if (!call_model(run, state_)) {
        plan_round(run, state_);
      }
      if (!lost) return Phase::warm_up;
    }
    run.observer().remark("an emulator will not do here, so the model itself is sampled");
    // These end the sampler's life.
    free && !lost ? run.begin_cover() : run.give_up_sampler(false);
    return Phase::open;
  }

  bool draw(Run& run) override {
    // No fingerprint covers an approximation. The calls would still correct an edited one.
    if (std::exchange(reopened_, false) && state_.correction && !repeats_itself(run, state_))
      state_.correction.reset();
    return draw_corrected(run, state_);
  }

  bool refine(Run& run) override {
    review_correction(run, state_);
    if (run.parts()[0].warm_up == WarmUp::due || is_corrected(run, state_)) return false;
    run.follow(std::vector{retried(run.parts()[0], true)});
    return true;
  }

  void describe(Result& result, const Run& run) const override {
    if (state_.events) return describe_events(result, run, *state_.events, state_.calls);
    const fit::Climbs& climbs = state_.climbs;
    if (climbs.draws > 0) result.search = {climbs.draws, climbs.made, climbs.smallest_basin()};
    if (state_.unaided)
      result.warnings.emplace_back(
          "the approximation fails where the model does not, so it was not used");
    if (result.provisional && !climbs.peaks.empty() && !climbs.agree()) {
      result.warnings.push_back(fmt::format(
          "of {} local optimisations, too few came to each peak to rule out another", climbs.made));
    }
    if (!state_.correction || !run.assessment().certain() || !run.assessment().has_estimates())
      return;
    fit::Mixture peaks;
    for (const fit::Peak& peak : climbs.peaks) peaks.components.push_back(peak.shape);
    std::vector<std::size_t> modes(climbs.peaks.size());
    std::iota(modes.begin(), modes.end(), 0);
    result.modes = mode_masses(run, gather_states(run, {}), {run.target(), false}, peaks, modes);
    const double error = std::ranges::max(View(state_.correction->errors).last(modes.size()));
    for (ModeMass& mode : result.modes) mode.mcse = std::hypot(mode.mcse.value_or(0), error);
  }

  void restart(const Run& run) override {
    const std::int64_t generation = run.state().setup.generation;
    if (state_.generation == generation) return;
    state_ = {.generation = generation, .hints = std::move(state_.climbs.peaks)};
    std::erase_if(state_.hints, [&](const fit::Peak& peak) {
      return peak.shape.centre.size() != run.target().transform().size();
    });
  }

  bool inherit(std::string_view saved, const Run& run) override {
    state_ = report::from_text<StandInState>(saved);
    restart(run);
    return false;
  }

  void forget_quantities() override {
    for (fit::Trial& trial : state_.trials) trial.quantities.clear();
    for (fit::Emulator& each : state_.posterior.emulators) each.quantities = {};
    if (state_.events) {
      state_.events->quantities = {};
      state_.trials.clear();
    }
    state_.fitted = state_.trials.size();
    state_.correction.reset();
  }

  [[nodiscard]] std::string save() const override { return report::to_text(state_); }
  void load(std::string_view saved) override {
    state_ = report::from_text<StandInState>(saved);
    reopened_ = true;
  }

 private:
  StandInState state_;
  bool reopened_ = false;
};

}  // namespace

const kernels::General emulated{
    .name = "emulated",
    .suits =
        [](const detail::Description& about) { return !about.estimated && about.outcomes.empty(); },
    .group = candidates_in_step,
    .importance_draws = true};

std::unique_ptr<Sampler> emulating_sampler() { return std::make_unique<EmulatingSampler>(); }

Aptitude emulating_aptitude(const Run& run, Cover::Kind cover) {
  if (!can_emulate(run, cover)) return Aptitude::none;
  if (calls_are_dear(run) || deserves_turn(run)) return Aptitude::best;
  return run.state().free_kernel ? Aptitude::none : Aptitude::able;
}

std::string emulating_needs() {
  return fmt::format(
      "1 to {} parameters ({} with a simulator or an approximation, {} with a cheap density), none "
      "an integer or periodic, at most {} estimates, and an exact density. It does not go with a "
      "cover, --bridge, --thin or --burn-in, nor with --relative-accuracy unless the density is "
      "cheap",
      most_emulated_dimensions, most_with_cheap_part, most_with_cheap_density,
      most_emulated_estimates);
}

}  // namespace shingle::engine
