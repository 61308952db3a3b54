#include "engine/control.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "engine/diagnosis.hpp"
#include "engine/warm_up.hpp"
#include "io/text.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr double default_memory = 2e9;
constexpr double burn_in_times = 4;
// A round aims a little past the bound, since another round costs more than a few samples.
constexpr double overshoot = 0.97;
constexpr double least_growth = 1.1;
constexpr double most_growth = 8;
// With an estimated likelihood steps are dear, and one long stall inflates the error for a while.
constexpr double most_growth_if_estimated = 2;
// A part whose accuracy is unknown may take this many times its first effort to find it out.
constexpr std::int64_t patience_factor = 256;

/// Subsampling leaves watched estimates an autocorrelation time of about 3, and the others of 60,
/// which still gives them enough batches.
std::int64_t thinning(const PartState& part, const Options& options) {
  return options.thin.value_or(
      std::llround(std::max({1.0, part.watched_time / 3, part.slowest_time / 60})));
}

/// The number of samples, in all parts together, that fit in the default memory.
std::int64_t samples_in_memory(const Scene& scene) {
  const Columns& columns = scene.columns();
  const double bytes = 8 * real(scene.dimension() + columns.real_valued() + 3) +
                       2 * real(columns.outcome_starts().size());
  return ceiling(default_memory / bytes);
}

SizeRules size_rules(const Situation& now, const RunState& state, std::size_t part) {
  Control control = now.options.control;
  if (state.parts[part].minor) control.n_min = std::min(control.n_min, minor_samples);
  std::int64_t room = samples_in_memory(now.scene);
  for (std::size_t k = 0; k < now.ledgers.size() && !control.n_max; ++k) {
    if (k != part) room -= now.ledgers[k].samples();
  }
  const std::int64_t chains = now.ledgers[part].chains;
  return {control, std::max(control.n_max.value_or(std::max(room, control.n_min)), chains),
          now.scene.setup().generation};
}

/// Gives a part that is not ready its warm-up or burn-in. Says whether it may sample after it.
bool prepare(PartState& part, const Ledger& ledger, const Options& options, bool bridged) {
  if (part.warmth == Warmth::ready) return true;
  const bool worsened = ledger.tuning_steps > 0 && part.slowest_time > 3 * part.warmed_time + 10;
  // Once the weights have grown uneven, the part has moved away from its bridge's reference too.
  const bool drifted = bridged && 2 * ledger.old.ess < real(ledger.old.samples);
  const bool cold = part.warmth == Warmth::cold || worsened || drifted;
  if (cold && (!options.burn_in || bridged)) {
    begin_warm_up(part, ledger.tuning_steps, bridged);
    return false;
  }
  const std::int64_t steps = options.burn_in.value_or(
      ceiling(burn_in_times * std::max(part.watched_time, part.slowest_time / 2)));
  part.goal.window = {
      .id = part.goal.window.id + 1, .tune = cold ? steps : 0, .burn = cold ? 0 : steps};
  part.warmth = Warmth::ready;
  return true;
}

struct Cost {
  std::int64_t windows = 0;
  std::int64_t sampling = 0;
  std::vector<std::int64_t> added;
};

Cost plan(RunState& state, const Situation& now, View wanted,
          std::span<const std::int64_t> allowances) {
  Cost cost{.added = std::vector<std::int64_t>(wanted.size())};
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    PartState& part = state.parts[k];
    const Ledger& ledger = now.ledgers[k];
    if (wanted[k] == 0 || allowances[k] < ledger.chains) continue;
    const std::int64_t window = part.goal.window.id;
    const bool ready = prepare(part, ledger, now.options, state.setup.bridged);
    if (part.goal.window.id != window) cost.windows += ledger.chains * part.goal.window.steps();
    if (!ready) {
      cost.added[k] = allowances[k];
      continue;
    }
    const std::int64_t thin = thinning(part, now.options);
    cost.added[k] = grow(part, ledger, size_rules(now, state, k), wanted[k], thin, allowances[k]);
    cost.sampling += cost.added[k] * thin;
    if (part.patience >= 0)
      part.patience = std::max<std::int64_t>(0, part.patience - cost.added[k] * thin);
  }
  return cost;
}

/// Takes over what the assessment has found out about each part.
void learn(RunState& state, const Situation& now, const Assessment& assessment) {
  for (std::size_t k = 0; k < state.parts.size(); ++k) {
    PartState& part = state.parts[k];
    const PartAssessment& found = assessment.parts[k];
    const Ledger& ledger = now.ledgers[k];
    part.watched_time = found.watched_time;
    part.slowest_time = found.slowest_time;
    // The reference may have been fitted to an earlier target.
    if (found.doubt == Doubt::weak_bridge && part.warmed_observations != state.setup.revealed)
      part.warmth = Warmth::cold;
    part.wary = part.wary || found.doubt == Doubt::disagreement;
    if (found.doubt == Doubt::none) {
      part.patience = -1;
    } else if (part.patience < 0 && ledger.fresh.samples > 0) {
      const std::int64_t samples =
          std::max(patience_factor * now.options.control.n_min, 8 * ledger.samples());
      part.patience = ceiling(real(samples) * ledger.thin);
    }
  }
}

/// Samples taken much closer together than now seems right hold little, and would set the length
/// of every batch.
bool delete_dense_layers(RunState& state, const Situation& now) {
  bool deleted = false;
  for (PartState& part : state.parts) {
    auto& layers = part.goal.layers;
    const std::int64_t thin = thinning(part, now.options);
    const auto kept =
        std::ranges::find_if(layers, [&](const Layer& l) { return 6 * l.thin > thin; });
    // Deletion waits until there is something to go on with.
    if (kept == layers.begin() || kept == layers.end()) continue;
    layers.erase(layers.begin(), kept);
    deleted = true;
  }
  return deleted;
}

/// What each part needs before its errors can be known at all.
std::vector<double> basic_wants(const RunState& state, const Situation& now,
                                const Assessment& assessment) {
  std::vector<double> wanted(now.ledgers.size());
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    const Ledger& ledger = now.ledgers[k];
    const Doubt doubt = assessment.parts[k].doubt;
    if (state.parts[k].dormant) continue;
    if (ledger.samples() < least_samples(size_rules(now, state, k), ledger)) wanted[k] = 1;
    if (doubt != Doubt::none && doubt != Doubt::fault) wanted[k] = 2 * ledger.ess() + 1;
  }
  return wanted;
}

/// Empty if the bound is within reach.
std::string beyond_reach(const Situation& now, const Standing& standing,
                         const Assessment& assessment, View needed) {
  double total = 0;
  double largest = 0;
  for (const double size : needed) {
    total += size;
    largest = std::max(largest, size);
  }
  const auto n_max = now.options.control.n_max;
  const double need = n_max ? largest : total;
  const double room = real(n_max.value_or(samples_in_memory(now.scene)));
  // The estimate of the need is rough, and fresh samples are worth more than reweighted ones.
  if (need < 2 * room) return {};
  const auto& columns = now.scene.columns().all();
  const Column column = standing.worst_column < columns.size()
                            ? columns[standing.worst_column]
                            : Column{"a mode's mass", Column::Kind::variable, true};
  const bool rare = column.kind == Column::Kind::event &&
                    assessment.merged.means[standing.worst_column] < 1e-3 &&
                    now.options.cover.kind != Cover::Kind::tail;
  return fmt::format(
      "the bound is out of reach: {} needs about {:.2g} samples or more, and --n-max "
      "allows {:.2g}. Loosen the bound{} or raise --n-max",
      io::quote(column.name), need, room, rare ? ", try --cover tail," : "");
}

/// The bound is met: keep the quality up. Returns what the parts want for that.
std::vector<double> upkeep(RunState& state, const Situation& now, bool& deleted) {
  const Control& control = now.options.control;
  std::vector<double> wanted(state.parts.size());
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    PartState& part = state.parts[k];
    const Ledger& ledger = now.ledgers[k];
    deleted = shrink(part, ledger, size_rules(now, state, k)) || deleted;
    if (ledger.old.samples > 0 && ledger.ess() < control.gamma1 * real(part.capacity)) {
      wanted[k] = std::midpoint(control.gamma1, control.gamma2) * real(part.capacity);
    }
  }
  return wanted;
}

bool any_wanted(View wanted) { return std::ranges::max(wanted) > 0; }

Decision resolve_doubts(RunState& state, const Situation& now, const Assessment& assessment,
                        View wanted) {
  RunState next = state;
  next.sampling = true;
  learn(next, now, assessment);
  const bool hopeless = std::ranges::any_of(
      next.parts, [](const PartState& part) { return part.patience == 0 || !part.fault.empty(); });
  const bool all_sampled =
      std::ranges::count(assessment.parts, Doubt::no_samples, &PartAssessment::doubt) == 0;
  if (!(hopeless && all_sampled) &&
      (delete_dense_layers(next, now) || schedule(next, now, wanted))) {
    state = std::move(next);
    return {};
  }
  Decision end{Status::unreliable, diagnose(state, now.scene, assessment)};
  if (end.reasons.empty()) end.status = Status::stopped;
  if (now.options.max_steps && !hopeless)
    end.reasons.push_back(out_of_steps(now.options).reasons[0]);
  return end;
}

/// Each part's effective size, and the evaluations for one more sample.
std::pair<std::vector<double>, std::vector<double>> sizes_and_costs(const RunState& state,
                                                                    const Situation& now) {
  std::pair<std::vector<double>, std::vector<double>> both;
  for (std::size_t k = 0; k < state.parts.size(); ++k) {
    both.first.push_back(now.ledgers[k].ess());
    both.second.push_back(real(thinning(state.parts[k], now.options)) * now.ledgers[k].step_cost);
  }
  return both;
}

/// Spreads the same work evenly over the chains. That costs little once they are dealt by need.
void level(std::vector<double>& wanted, View costs, const RunState& state,
           std::span<const Ledger> ledgers) {
  double work = 0;
  for (std::size_t k = 0; k < wanted.size(); ++k)
    work += std::max(0.0, wanted[k] - ledgers[k].ess()) * costs[k];
  const double each = work / real(state.setup.chains);
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    if (!state.parts[k].dormant)
      wanted[k] = ledgers[k].ess() + each * real(ledgers[k].chains) / costs[k];
  }
}

Decision improve_accuracy(RunState& state, const Situation& now, const Assessment& assessment,
                          const Standing& standing) {
  RunState next = state;
  next.sampling = true;
  learn(next, now, assessment);
  const auto [sizes, costs] = sizes_and_costs(next, now);
  if (standing.worst > 1) {
    const auto needed = share_effort(assessment, standing.ratios, 1, sizes, costs);
    if (auto reason = beyond_reach(now, standing, assessment, needed); !reason.empty()) {
      return {Status::stopped, {std::move(reason)}};
    }
  }
  auto wanted = share_effort(assessment, standing.ratios,
                             overshoot * now.options.control.pause_share, sizes, costs);
  const double growth = now.scene.about().estimated ? most_growth_if_estimated : most_growth;
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    wanted[k] = wanted[k] > sizes[k]
                    ? std::clamp(wanted[k], least_growth * sizes[k], growth * sizes[k])
                    : 0;
  }
  if (state.dealt_for == state.setup.generation) level(wanted, costs, state, now.ledgers);
  if (schedule(next, now, wanted)) {
    state = std::move(next);
    return {};
  }
  if (standing.worst <= 1) {  // short of the point of pausing, but within the bound
    state.sampling = false;
    return {Status::met};
  }
  Situation unlimited = now;
  unlimited.steps_left = ceiling(infinity);
  if (schedule(next, unlimited, wanted)) return out_of_steps(now.options);
  return {Status::stopped, {"the database is full, short of the bound. Raise --n-max or --thin"}};
}

}  // namespace

bool schedule(RunState& state, const Situation& now, View wanted) {
  std::vector<std::int64_t> allowances(wanted.size(), ceiling(infinity));
  RunState next = state;
  Cost cost = plan(next, now, wanted, allowances);
  if (cost.windows > now.steps_left) return false;
  if (cost.windows + cost.sampling > now.steps_left) {
    const double share = real(now.steps_left - cost.windows) / real(cost.sampling);
    std::ranges::transform(cost.added, allowances.begin(), [&](std::int64_t added) {
      return static_cast<std::int64_t>(share * real(added));
    });
    next = state;
    cost = plan(next, now, wanted, allowances);
  }
  if (std::ranges::max(cost.added) == 0) return false;
  next.resumed = true;
  state = std::move(next);
  return true;
}

std::vector<double> work_needed(const RunState& state, const Situation& now,
                                const Assessment& assessment, const Standing& standing) {
  RunState next = state;
  learn(next, now, assessment);
  const auto [sizes, costs] = sizes_and_costs(next, now);
  auto work =
      share_effort(assessment, standing.ratios, now.options.control.pause_share, sizes, costs);
  std::ranges::transform(work, costs, work.begin(), std::multiplies());
  return work;
}

Decision out_of_steps(const Options& options) {
  return {Status::stopped,
          {fmt::format("the budget of steps (--max-steps) ran out at {}",
                       options.max_steps.value_or(0))}};
}

Decision decide(RunState& state, const Situation& now, const Assessment& assessment,
                const Standing& standing) {
  if (const auto wanted = basic_wants(state, now, assessment); !assessment.certain()) {
    return resolve_doubts(state, now, assessment, wanted);
  } else if (any_wanted(wanted) && schedule(state, now, wanted)) {
    state.sampling = true;
    return {};
  }
  if (std::isnan(standing.worst)) {
    return {Status::unreliable,
            {fmt::format("{} is NaN or infinite in some samples, so it has no mean",
                         io::quote(now.scene.columns().all()[standing.worst_column].name))}};
  }
  if (standing.worst > (state.sampling ? now.options.control.pause_share : 1)) {
    return improve_accuracy(state, now, assessment, standing);
  }
  state.sampling = false;
  bool deleted = false;
  const auto wanted = upkeep(state, now, deleted);
  if (deleted) return {};
  state.sampling = any_wanted(wanted) && schedule(state, now, wanted);
  return {state.sampling ? Status::running : Status::met};
}

}  // namespace shingle::engine
