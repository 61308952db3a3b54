#include "samplers/chains.hpp"

#include "engine/coordinator/stages.hpp"
#include "engine/rules/dealing.hpp"
#include "engine/rules/warm_up.hpp"

namespace shingle::engine {
namespace {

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

class Chains final : public Sampler {
 public:
  [[nodiscard]] Next adapt(Run& run) override { return warm_up(run); }
};

}  // namespace

std::unique_ptr<Sampler> chain_sampler() { return std::make_unique<Chains>(); }

}  // namespace shingle::engine
