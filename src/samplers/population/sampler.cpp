#include "samplers/population/sampler.hpp"

#include <fmt/format.h>

#include "base/codec.hpp"
#include "engine/coordinator/draws.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/layouts/rare_events.hpp"
#include "engine/layouts/turning.hpp"
#include "engine/rules/warm_up.hpp"
#include "samplers/population/fit_stage.hpp"
#include "samplers/population/free_space.hpp"
#include "samplers/population/layouts.hpp"
#include "samplers/population/mode_masses.hpp"
#include "samplers/rare/pursuit.hpp"
#include "samplers/rare/report.hpp"

namespace shingle::engine {
namespace {

// Effective samples for each draw. Under this, a step seldom moves its chain.
constexpr double least_draw_efficiency = 0.01;
// Fewer cannot show the tail of their weights.
constexpr std::int64_t fewest_draws_judged = 500;
// Whoever asks for a tail cover wants to see the pieces, even if plain samples would do.
constexpr double commonest_in_tail = 0.1;
// In dimensions. Past this, plain chains give the evidence only if it is asked for.
constexpr std::size_t most_bridged_unasked = 32;
// Gibbs steps do better with many integers. A few are often an index of modes, which they seldom
// cross.
constexpr std::int64_t most_integers_unasked = 3;

bool pursues(const Run& run, double probability) {
  const std::optional<double> bound = run.options().relative_accuracy;
  if (cover_kind(run) == Cover::Kind::tail) return probability < commonest_in_tail;
  return may_pursue(run) && bound && worth_pursuit(probability, *bound);
}

class PopulationSampler final : public Sampler {
 public:
  [[nodiscard]] Design design(const Run& run) const override { return design_of(fit_.rare, run); }

  [[nodiscard]] std::unique_ptr<const Layout> layout(const Run& run) const override {
    if (cover_kind(run) == Cover::Kind::tail) return fitted_tail_layout(fit_);
    if (cover_kind(run) == Cover::Kind::temperature) return temperature_layout(fit_);
    return cover_kind(run) == Cover::Kind::automatic ? fitted_automatic_layout(fit_) : nullptr;
  }

  void open(Run& run) override { review_routes(run, fit_); }

  [[nodiscard]] Next adapt(Run& run) override {
    if (refit_proposal(run, fit_)) {
      run.close_cache();
      run.follow(std::vector{warmed_up(run.parts()[0], run.state().setup.revealed)});
      return working_phase(run.state());
    }
    run.observer().remark("no proposal fits this target, so it is left to plain chains");
    // This ends the sampler's life.
    run.give_up_sampler(cover_kind(run) != Cover::Kind::tail && run.target().continuous() &&
                        run.target().dimension() <= most_bridged_unasked);
    return Phase::open;
  }

  bool draw(Run& run) override { return draw_layers(run, fit_); }

  bool refine(Run& run) override {
    const bool outdated = run.parts()[0].warm_up != WarmUp::due &&
                          ((fit_.circles && may_pursue(run)) ||
                           (!fit_.proposal.empty() && search_effort(run) > fit_.findings.effort));
    if (!outdated && !shows_new_mass(run, fit_) && !fits_poorly(run.ledgers()[0], fit_))
      return pursue_rare_events(run, fit_, std::bind_front(pursues, std::cref(run)));
    run.follow(std::vector{retried(run.parts()[0], true)});
    return true;
  }

  void describe(Result& result, const Run& run) const override {
    add_rare_events(result, run, fit_.rare);
    result.search = fit_.findings.search;
    if (!fit_.modes.empty() && run.assessment().certain()) {
      result.modes = mode_masses(run, gather_states(run, {}), {run.target(), fit_.circles},
                                 fit_.proposal.mixture, fit_.modes);
    }
  }

  void restart(const Run& run) override {
    fit_ = {.next_serial = run.parts()[0].next_serial, .multimodal = fit_.multimodal};
  }

  bool inherit(std::string_view saved, const Run& run) override {
    auto last = report::from_text<FitState>(saved);
    fit_.multimodal = last.multimodal;
    // As in a carry, a proposal cannot follow modes that have faded.
    if (last.multimodal || last.heaviest.point.size() != run.target().transform().size())
      return false;
    fit_.proposal = std::move(last.proposal);
    fit_.circles = last.circles;
    return true;
  }

  void forget_quantities() override {
    for (Position& position : fit_.chains) position.quantities.clear();
  }

  [[nodiscard]] std::string save() const override { return report::to_text(fit_); }
  void load(std::string_view saved) override { fit_ = report::from_text<FitState>(saved); }

 private:
  FitState fit_;
};

}  // namespace

bool fits_poorly(const Ledger& ledger, const FitState& fit) {
  const Group& draws = ledger.fresh_draws.group;
  const bool uneven =
      draws.samples >= fewest_draws_judged && fit.refits < refits_for_weights &&
      (draws.heavy_tailed || draws.ess < least_draw_efficiency * real(draws.samples));
  return uneven || (fit.unbounded && draws.samples > 0);
}

const kernels::General population{
    .name = "fitted",
    .suits = [](const detail::Description& about) { return !about.estimated; },
    .group = candidates_in_step,
    .importance_draws = true};

std::unique_ptr<Sampler> population_sampler() { return std::make_unique<PopulationSampler>(); }

Aptitude population_aptitude(const Run& run, Cover::Kind cover) {
  using enum Cover::Kind;
  const Options& options = run.options();
  // These options speak of plain chains.
  const bool plain = options.cover.bridge || options.thin || options.burn_in;
  // A transport map would smooth over an integer's steps.
  const bool stepped = !run.target().continuous() && (cover == tail || options.relative_accuracy);
  if (plain || stepped || !can_fit(run.target())) return Aptitude::none;
  const detail::Description& about = run.target().about();
  const auto integers = std::ranges::count_if(about.parameters, kernels::is_free_integer);
  if (integers > most_integers_unasked && options.cover.kind != temperature) return Aptitude::none;
  if (cover == temperature) return Aptitude::best;
  const bool for_gibbs = integers > 0 && about.has_gradient &&
                         run.target().transform().size() > most_tempered_dimensions;
  if (for_gibbs || (cover != automatic && cover != none && cover != tail)) return Aptitude::none;
  return cover == tail ? Aptitude::best : Aptitude::able;
}

std::string population_needs() {
  return fmt::format(
      "1 to {} continuous parameters and an exact density. It takes integers if there is no rare "
      "event: any number under --cover temperature, and else up to {}. It does "
      "not go with a cover of several parts, --bridge, --thin or --burn-in",
      most_fitted_dimensions, most_integers_unasked);
}

}  // namespace shingle::engine
