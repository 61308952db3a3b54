#include "engine/rules/schedule.hpp"

#include <algorithm>

#include "engine/rules/capacity.hpp"
#include "engine/rules/effort.hpp"
#include "engine/rules/warm_up.hpp"

namespace shingle::engine {
namespace {

struct Round {
  ControlState state;
  /// By part. One that must first warm up has its whole allowance.
  std::vector<std::int64_t> added;
  std::int64_t window_steps = 0;
  std::int64_t sampling_steps = 0;
};

Round plan_round(const ControlState& state, const Situation& now, View wanted,
                 std::span<const std::int64_t> allowances) {
  Round round{state, std::vector<std::int64_t>(wanted.size())};
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    PartState& part = round.state.parts[k];
    const Ledger& ledger = now.ledgers[k];
    if (wanted[k] == 0 || allowances[k] < ledger.chains) continue;
    part = prepare(std::move(part), ledger, now);
    if (part.goal.window.id != state.parts[k].goal.window.id)
      round.window_steps += ledger.chains * part.goal.window.steps();
    if (part.warm_up == WarmUp::running) {
      round.added[k] = allowances[k];
      continue;
    }
    const std::int64_t thin = thinning({part.watched_time, part.slowest_time}, now);
    const SizeRules rules = size_rules(now, part.needs, k);
    Growth growth = grow(std::move(part), ledger, rules, wanted[k], thin, allowances[k]);
    part = std::move(growth.part);
    round.added[k] = growth.added;
    round.sampling_steps += growth.added * thin;
    if (part.trial_steps)
      part.trial_steps = std::max<std::int64_t>(0, *part.trial_steps - growth.added * thin);
  }
  return round;
}

}  // namespace

std::optional<ControlState> schedule(const ControlState& state, const Situation& now, View wanted) {
  std::vector<std::int64_t> allowances(wanted.size(), ceiling(infinity));
  Round round = plan_round(state, now, wanted, allowances);
  if (round.window_steps > now.budget()) return {};
  if (round.window_steps + round.sampling_steps > now.budget()) {
    const double share = real(now.budget() - round.window_steps) / real(round.sampling_steps);
    std::ranges::transform(round.added, allowances.begin(), [&](std::int64_t added) {
      return static_cast<std::int64_t>(share * real(added));
    });
    round = plan_round(state, now, wanted, allowances);
  }
  if (std::ranges::max(round.added) == 0) return {};
  round.state.sampling = round.state.resumed = true;
  return std::move(round.state);
}

}  // namespace shingle::engine
