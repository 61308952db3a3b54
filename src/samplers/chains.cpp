#include "samplers/chains.hpp"

#include "base/codec.hpp"
#include "engine/coordinator/provisional.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/layouts/mode_search.hpp"
#include "engine/layouts/table.hpp"
#include "engine/layouts/turning.hpp"
#include "engine/protocol/search_effort.hpp"
#include "engine/rules/dealing.hpp"
#include "engine/rules/warm_up.hpp"
#include "samplers/population/chain_audit.hpp"

namespace shingle::engine {

/// The last audit of the chains.
struct Audited {
  /// As --search was then; 0 if it found mass that they lack.
  double effort = 0;
  std::optional<SearchEffort> search = {};
  std::int64_t generation = -1;
  std::int64_t epoch = 0;
  /// The times that it has found such mass on that target.
  std::int64_t misses = 0;
};

}  // namespace shingle::engine

namespace shingle {
SHINGLE_FIELDS(engine::Audited, effort, search, generation, epoch, misses);
}  // namespace shingle

namespace shingle::engine {
namespace {

// A cover of modes that is still found wanting after so many additions cannot hold the mass.
constexpr std::int64_t most_misses = 3;

void pass_on_tunings(Workers& workers, std::vector<std::size_t> lenders) {
  if (lenders.empty()) return;
  order::Adopt adopt;
  for (auto& lent : workers.ask<Tuning>(order::Lend{std::move(lenders)}))
    adopt.tunings.push_back(lent.empty() ? Tuning() : std::move(lent[0]));
  workers.command(adopt);
}

Next warm_up(Run& run) {
  const Situation now = run.situation();
  std::vector<PartState> parts = run.parts();
  std::int64_t steps_left = now.budget();
  for (std::size_t k = 0; k < parts.size(); ++k) {
    PartState& part = parts[k];
    if (part.warm_up != WarmUp::running) continue;
    const Window done = part.goal.window;
    part = judge_warm_up(std::move(part), run.reports()[k], run.target().estimands(),
                         now.observations);
    if (part.warm_up != WarmUp::running) continue;
    const Window& next = part.goal.window;
    steps_left -= now.ledgers[k].chains * (next.steps() - (next.id == done.id ? done.steps() : 0));
  }
  if (steps_left < 0) return Ending{Status::stopped, {cause::OutOfSteps{.in_warm_up = true}}};
  if (!run.state().pilot) {
    SharedTuning shared = share_tuning(std::move(parts), run.reports(), steps_left);
    parts = std::move(shared.parts);
    pass_on_tunings(run.workers(), std::move(shared.lenders));
  }
  run.follow(std::move(parts));
  if (auto plan = run.layout().after_window(run.survey())) run.follow(std::move(*plan));
  return working_phase(run.state());
}

std::vector<ModeMass> modes_of_parts(std::span<const PartMass> parts, const Run& run) {
  const std::vector<Mode>& modes = std::get<ModesState>(run.state().cover).modes;
  std::vector<ModeMass> found;
  std::vector<double> x(run.target().dimension());
  for (std::size_t k = 0; k < std::min(parts.size(), modes.size()); ++k) {
    run.target().transform().to_box(modes[k].peak.point, x);
    found.push_back({parts[k].mass.value_or(0), parts[k].mcse, named_point(x, run.target())});
  }
  std::ranges::stable_sort(found, std::greater(), &ModeMass::mass);
  return found;
}

/// Where an optimiser is to set out from.
Mode mode_at(View x, const Target& target) {
  constexpr double first_step = 1e-3;
  Mode mode{{std::vector<double>(target.transform().size())}, {{}, {first_step}}};
  target.transform().from_box(x, mode.peak.point);
  return mode;
}

/// A cover that can take in what the audit has found, if the run's options allow one.
std::optional<CoverPlan> cover_for(const ChainAudit& audit, Run& run) {
  ModesState state = modes_that_fit(run.target(), run.state().cover);
  for (const std::vector<double>& x : audit.missed)
    state.modes.insert(state.modes.begin(), mode_at(x, run.target()));
  state.modes.push_back(mode_at(audit.known, run.target()));
  constexpr const char* reason = "the audit found mass that the chains had missed";
  if (run.survey().may_temper) return turned_to(Cover::Kind::temperature, std::move(state), reason);
  const Cover::Kind asked = run.options().cover.kind;
  if ((asked != Cover::Kind::automatic && asked != Cover::Kind::modes) ||
      !can_seek_modes(run.target()))
    return {};
  return turned_to(Cover::Kind::modes, std::move(state), reason);
}

class Chains final : public Sampler {
 public:
  [[nodiscard]] Next adapt(Run& run) override { return warm_up(run); }

  [[nodiscard]] Design design(const Run& run) const override {
    return {.calls_owed = calls_to_audit(run.target(), effort_due(run))};
  }

  [[nodiscard]] std::optional<Next> audit(Run& run) override {
    const double effort = effort_due(run);
    if (effort == 0) return {};
    const ChainAudit found = audit_chains(run, effort);
    run.close_cache({});
    audited_.search = found.done;
    audited_.generation = run.state().setup.generation;
    audited_.epoch = run.state().setup.epoch;
    if (found.missed.empty()) {
      audited_.effort = effort;
      return Phase::sample;
    }
    auto plan = ++audited_.misses > most_misses ? std::nullopt : cover_for(found, run);
    if (!plan) return Ending{Status::unreliable, {cause::MissedMass{found.missed[0]}}};
    run.follow(std::move(*plan));
    return working_phase(run.state());
  }

  void describe(Result& result, const Run& run) const override {
    result.search = audited_.search;
    if (!run.assessment().certain() || !run.assessment().has_estimates()) return;
    if (run.layout().separates_modes()) {
      result.modes = modes_of_parts(result.parts, run);
    } else if (audited_.search && can_fit(run.target())) {
      result.modes = modes_of_chains(run);
    }
  }

  void restart(const Run& run) override {
    const Setup& setup = run.state().setup;
    // Samples that are carried into a larger space keep their audit, as they would in the same one.
    const bool carried = audited_.epoch == setup.epoch && run.state().carry.way != Way::afresh;
    if (audited_.generation != setup.generation && !carried) audited_ = {};
  }

  [[nodiscard]] std::string save() const override { return report::to_text(audited_); }
  void load(std::string_view saved) override { audited_ = report::from_text<Audited>(saved); }

 private:
  [[nodiscard]] double effort_due(const Run& run) const {
    // A model that brings its kernel knows best where that must go.
    const double effort = run.options().search.value_or(run.target().own_kernel() ? 0 : 1);
    return effort > audited_.effort && can_fit(run.target()) && !(run.state().noise > 0) ? effort
                                                                                         : 0;
  }

  Audited audited_;
};

}  // namespace

std::unique_ptr<Sampler> chain_sampler() { return std::make_unique<Chains>(); }

}  // namespace shingle::engine
