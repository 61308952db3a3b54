// What the coordinator sends to the workers.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include <shingle/inputs.hpp>

#include "cover/bridge.hpp"
#include "cover/merge.hpp"
#include "engine/protocol/chain_state.hpp"
#include "engine/protocol/goal.hpp"
#include "model/answers.hpp"
#include "model/cancellation.hpp"
#include "update/map.hpp"

namespace shingle::engine {

/// The log factors that bring a part's older samples, and those drawn for the present target, each
/// to a total weight equal to their effective size.
struct Scale {
  double old = 0;
  double fresh = 0;
};

using cover::BridgeTerms;

/// For a chain to find out whether the variable at this place among the estimates has a variance.
struct TailTrial {
  std::size_t chain = 0;
  std::size_t estimate = 0;
  /// Its mean and standard deviation in the samples.
  double centre = 0;
  double spread = 0;
};

/// How the samples of one part go to the next target.
struct UpdatePlan {
  /// Older blocks are dropped.
  std::int64_t first_serial = 0;
  /// One sample in so many is set aside, and loses its weight; 0 for none.
  std::int64_t aside = 0;
  /// Of each block, one sample in so many goes on.
  std::int64_t thin = 1;
  carry::Map map = {};
  /// The samples in a batch of Gains.
  std::int64_t batch = 1;
};

/// Chains are staggered by a prime, since many may each have fewer samples than the stride.
constexpr bool is_set_aside(std::int64_t index, std::size_t chain, std::int64_t stride) {
  return stride > 0 && (index + 1'000'003 * static_cast<std::int64_t>(chain)) % stride == 0;
}

namespace order {

/// Build the model on these inputs, for the next Begin or Meet.
struct Load {
  std::string model;
  Inputs inputs;
};

/// Replace all chains by new ones. Chain i tries starts[i] first, if that is not empty.
struct Begin {
  Setup setup;
  std::vector<std::vector<double>> starts = {};
  /// If set, no chains are made: they come from Restore orders, or only the target is needed.
  bool stored = false;
  /// For each part, or one for all.
  std::vector<kernels::Hint> hints = {};
};

/// Keep the chains and their samples, and make the last ones of this setup, for its added parts.
struct Extend {
  Setup setup;
  std::vector<std::vector<double>> starts;
  kernels::Hint hint;
};

/// For the one worker that holds this chain.
struct Restore {
  SavedChain chain;
};

/// Work towards the goals, one for each part, for at most so many seconds.
struct Advance {
  std::vector<Goal> goals = {};
  double seconds = 0;
  /// If set, a chain stops at the limit that it was last granted.
  bool limited = false;
};

/// Let each of these chains, or with none named each of all, make so many calls from now on.
struct Grant {
  Calls allowance;
  std::vector<std::size_t> chains = {};
};

/// Report the weights, and the traces of the parts that are marked.
struct Weigh {
  std::vector<char> traces;
};

/// Build the next target, and forget what was staged for it.
struct Meet {
  std::size_t revealed = 0;
  /// If set, the ratio of the densities stands in for the model's own reweighting.
  bool by_density = false;
  /// If set, no samples go on to it.
  bool afresh = false;
};

/// Work out the samples' states and weights under the next target, for at most so many seconds,
/// and keep them aside.
struct Stage {
  std::vector<Scale> scales;
  std::vector<UpdatePlan> update_plans;
  double seconds = 0;
  /// If set, some samples are derived again, to learn whether the others must be.
  bool spot_check = false;
  /// For each chain, since the last Meet.
  Calls allowance = {};
};

/// Switch to the staged target.
struct Commit {
  bool keep_samples = true;
  bool keep_quantities = false;
  /// For each part. If it is not empty, general kernels start from it rather than from their
  /// tuning.
  std::vector<kernels::Hint> hints = {};
};

/// How the reported variables are to be seen. Each list is empty, or has an entry for each.
struct Measure {
  /// What it is measured in.
  std::vector<double> units = {};
  /// It counts as 1 up to this, and as 0 above.
  std::vector<double> thresholds = {};
};

/// Report moments by cell. `visits` is for each part the samples that count as one visit.
struct Count {
  std::vector<Scale> scales;
  std::vector<std::int64_t> visits;
  Measure measure = {};
};

/// Report batch sums of the linearised estimates. A part with batch length 0 is left out.
struct Spread {
  std::vector<Scale> scales;
  std::vector<double> centres;
  std::vector<cover::Influence> influences;
  std::vector<std::int64_t> batches;
  /// Empty unless the parts are bridged.
  std::vector<BridgeTerms> bridges;
  Measure measure = {};
};

/// Report the sums of bridge sampling, with each part's target scaled down by this much.
struct Bridge {
  std::vector<Scale> scales;
  std::vector<double> log_scales;
};

// In these two each task has the allowance, and is reported by its place as if it were a chain.

/// Make the optimisations with these numbers.
struct Search {
  std::vector<std::size_t> tasks;
  std::vector<cover::Reference> known;
  bool screening = false;
  /// As in Call.
  bool staged = false;
  Calls allowance = {};
};

struct Follow {
  std::vector<TailTrial> tasks;
  Calls allowance = {};
};

/// Report the tuning of these chains' kernels.
struct Lend {
  std::vector<std::size_t> chains;
};

/// Give all the chains of each part this tuning, unless it is empty.
struct Adopt {
  std::vector<Tuning> tunings;
};

/// Send every stride-th sample of each part, and none for a stride of 0.
struct Collect {
  std::vector<Scale> scales;
  std::vector<std::int64_t> strides = {};
  bool with_states = false;
  /// If it has scales, the samples are scored by it.
  LimitState limit_state = {};
  /// If set, those that the stride would set aside.
  bool aside = false;
  /// Only those in the event with this place.
  std::optional<std::size_t> within = {};
  bool with_values = true;
};

/// Report so many of each chain's samples, from all over it. A log density that would take a call
/// is NaN.
struct Pick {
  std::size_t count = 0;
};

/// Fail on a rank that was given data of its own with another digest.
struct Compare {
  std::string digest;
};

/// For the one worker that holds this chain: send what has changed since the last Save.
struct Save {
  std::size_t chain = 0;
};

/// For one worker. After a signal it answers only the first few.
struct Call {
  std::vector<Question> questions;
  /// Of the next target, rather than the present one.
  bool staged = false;
};

/// Every rank's model must have this outline. Each of the first so many ranks then answers the
/// question, and is reported as if it were a chain.
struct Echo {
  std::string outline;
  Question question;
  std::size_t ranks = 0;
};

/// Report what each rank's evaluator remembers, in the same way.
struct Recall {};

/// Report up to so many of each chain's latest states, whether or not they are samples.
struct Glance {
  std::size_t count = 0;
};

/// New samples for each chain.
struct Deposit {
  std::vector<std::vector<Block>> blocks;
};

/// The run is over. A failure's message and kind reach every rank, for the library to rethrow.
struct Finish {
  std::string summary;
  std::string failure;
  bool bad_input = false;
};

}  // namespace order

using Order = std::variant<order::Load, order::Begin, order::Restore, order::Advance, order::Weigh,
                           order::Stage, order::Commit, order::Count, order::Spread, order::Collect,
                           order::Bridge, order::Search, order::Lend, order::Adopt, order::Save,
                           order::Finish, order::Follow, order::Call, order::Deposit, order::Meet,
                           order::Grant, Terms, order::Echo, order::Recall, order::Glance,
                           order::Extend, order::Pick, order::Compare>;

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(TableHints, columns, date_order);
SHINGLE_FIELDS(detail::Origin, overlaps, repeats);
SHINGLE_FIELDS(DataFile, path, bytes, origin);
SHINGLE_FIELDS(Inputs, config_json, config_source, files, hints, until);
SHINGLE_FIELDS(cover::Influence, cells, factors, offsets, derivatives, evidence_derivative);
SHINGLE_FIELDS(engine::Scale, old, fresh);
SHINGLE_FIELDS(engine::order::Load, model, inputs);
SHINGLE_FIELDS(engine::order::Begin, setup, starts, stored, hints);
SHINGLE_FIELDS(engine::order::Extend, setup, starts, hint);
SHINGLE_FIELDS(engine::order::Restore, chain);
SHINGLE_FIELDS(engine::order::Advance, goals, seconds, limited);
SHINGLE_FIELDS(engine::order::Weigh, traces);
SHINGLE_FIELDS(carry::Map, places, shift, matrix, centre, slopes, root, log_widths,
               log_determinant);
SHINGLE_FIELDS(engine::UpdatePlan, first_serial, aside, thin, map, batch);
SHINGLE_FIELDS(engine::order::Meet, revealed, by_density, afresh);
SHINGLE_FIELDS(engine::order::Grant, allowance, chains);
SHINGLE_FIELDS(engine::order::Stage, scales, update_plans, seconds, spot_check, allowance);
SHINGLE_FIELDS(engine::order::Commit, keep_samples, keep_quantities, hints);
SHINGLE_FIELDS(engine::order::Measure, units, thresholds);
SHINGLE_FIELDS(engine::order::Count, scales, visits, measure);
SHINGLE_FIELDS(engine::order::Spread, scales, centres, influences, batches, bridges, measure);
SHINGLE_FIELDS(engine::order::Bridge, scales, log_scales);
SHINGLE_FIELDS(engine::order::Search, tasks, known, screening, staged, allowance);
SHINGLE_FIELDS(engine::BridgeTerms, log_scale, draw_mean, sample_mean, per_draw, per_sample);
SHINGLE_FIELDS(engine::order::Collect, scales, strides, with_states, limit_state, aside, within,
               with_values);
SHINGLE_FIELDS(engine::order::Echo, outline, question, ranks);
SHINGLE_FIELDS(engine::order::Glance, count);
SHINGLE_NO_FIELDS(engine::order::Recall);
SHINGLE_FIELDS(engine::order::Pick, count);
SHINGLE_FIELDS(engine::order::Compare, digest);
SHINGLE_FIELDS(engine::TailTrial, chain, estimate, centre, spread);
SHINGLE_FIELDS(engine::order::Follow, tasks, allowance);
SHINGLE_FIELDS(engine::order::Lend, chains);
SHINGLE_FIELDS(engine::order::Adopt, tunings);
SHINGLE_FIELDS(engine::order::Save, chain);
SHINGLE_FIELDS(engine::order::Call, questions, staged);
SHINGLE_FIELDS(engine::order::Deposit, blocks);
SHINGLE_FIELDS(engine::order::Finish, summary, failure, bad_input);

}  // namespace shingle
