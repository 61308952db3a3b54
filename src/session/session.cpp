#include "session/session.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/summary/summary.hpp"
#include "session/amend.hpp"
#include "session/new_data.hpp"
#include "store/migration.hpp"

namespace shingle::session {
namespace {

// A whole stage of quicker calls takes seconds, and is not worth a checkpoint of its own.
constexpr double quick_call_seconds = 1e-4;
// Calls are stored once they are worth so many times what storing them holds up all the ranks.
constexpr double worth_of_append = 20;
// Sampling goes on past a reader. Only a command's last checkpoint waits for one, so long at most.
constexpr double seconds_between_tries = 5;
constexpr double reader_seconds = 120;
constexpr double reader_seconds_at_stop = 1;

/// Whether it may take seconds.
bool has_long_summary(const Target& target) { return target.estimands().size() > 1000; }

bool same_estimand(const Estimate& one, const Estimate& other) {
  return one.name == other.name && one.watched == other.watched;
}

Result without_draws(Result result) {
  result.draws = {};
  if (result.status == Status::met) result.status = Status::stopped;
  result.warnings.emplace(
      result.warnings.begin(),
      "stopped while the draws were being stored. `shingle update` stores them");
  return result;
}

Result unchecked(Result stored) {
  stored.status = Status::stopped;
  stored.warnings.emplace(stored.warnings.begin(),
                          "a signal or --max-time came before these figures were checked against "
                          "the model. The stored run is unchanged");
  return stored;
}

}  // namespace

Session::Session(engine::Workers& workers, Request request)
    : workers_(workers),
      request_(std::move(request)),
      log_(request_.job.options.progress, request_.screen) {
  Options& options = request_.job.options;
  options.out = fixed_path(options.out);
  if (request_.update) static_cast<void>(store_in(options.out));
  if (options.out.empty() || !holds_run(options.out)) {
    if (!options.out.empty()) check_unoccupied(options.out);
    begin();
    return;
  }
  if (!request_.update && !options.resume) {
    throw InputError(options.out +
                     " already holds a run. Continue it with an update or --resume, or "
                     "choose another --out");
  }
  try {
    if (const auto& store = folder_.emplace(options.out).store()) reopen(*store);
  } catch (const Abandoned&) {
    unopened_ = true;
  }
}

std::string Session::digest_of_model() const {
  return request_.digest_of ? request_.digest_of(job_.model) : "";
}

void Session::start(Options options) {
  coordinator_ = std::make_unique<engine::Coordinator>(workers_, std::move(options),
                                                       static_cast<Observer&>(*this));
  coordinator_->start({job_.model, job_.inputs});
}

void Session::compare_ranks() {
  // Only then has each rank built its own model.
  if (job_.model != store::python_model && job_.model != store::library_model) return;
  // A noisy density differs even from itself.
  if (job_.options.unbiased) return check_ranks(workers_, 0);
  const std::size_t all = workers_.ranks();
  const std::size_t compared = std::clamp<std::size_t>(coordinator_->spare_calls(), 1, all);
  check_ranks(workers_, compared);
  if (compared == all) return;
  remark(
      fmt::format("the budget has no calls to spare to check that the density on {} of the {} "
                  "ranks is rank 0's",
                  all - compared, all));
}

void Session::begin() {
  job_ = request_.job;
  job_.options.control = amended_control({}, request_);
  fingerprinter_.emplace(workers_, job_.model, digest_of_model(), job_.options.unbiased);
  start(job_.options);
  compare_ranks();
  if (request_.beta1) coordinator_->set_beta1(*request_.beta1);
  if (job_.options.out.empty()) return;
  if (folder_.emplace(job_.options.out).store())
    throw InputError("another shingle has just started a run in " + job_.options.out);
  barren_ = true;
  checkpoint(nullptr);
}

void Session::reopen(const store::Store& store) {
  job_ = store.job();
  Options options = amended_options(job_, request_);
  const std::string as_stored = store::to_text(job_);
  // The whole cost is known only after the fingerprint's calls, which must fit too.
  if (std::cmp_less(options.max_calls.value_or(Calls::unlimited), engine::most_fingerprint_calls))
    throw engine::too_few_to_reopen(engine::most_fingerprint_calls);
  const bool named = !request_.job.model.empty();
  if (named) job_.model = request_.job.model;
  store::Fingerprint print = store.fingerprint();
  const std::string digest = digest_of_model();
  // Loading a library runs its code, so one that merely lies at the stored path is not loaded.
  if (!named && !print.digest.empty() && !digest.empty() && digest != print.digest) {
    throw InputError(fmt::format(
        "{} has changed since this run was made. If it is still the run's model, name it with "
        "--model; otherwise start a new run",
        job_.model));
  }
  fingerprinter_.emplace(workers_, job_.model, digest, options.unbiased);
  coordinator_ = std::make_unique<engine::Coordinator>(workers_, std::move(options),
                                                       static_cast<Observer&>(*this));
  if (request_.script) job_.inputs.files = request_.script->stored_files;
  const Changes found = request_.script && request_.script->differs
                            ? Changes{Altered::target, "its code or description is not the same"}
                            : restore(store, std::move(print));
  if (found.altered == Altered::model && !request_.script) {
    throw InputError(
        fmt::format("this is not the model that the stored run was made with: {}. Start a new run",
                    found.cause));
  }
  const bool superseded = found.altered > Altered::quantities;
  if (superseded) supersede(store, found.cause);
  if (found.noise > 0) coordinator_->note_noise(found.noise);
  coordinator_->reopen_budgets(request_.update);
  if (request_.beta1) coordinator_->set_beta1(*request_.beta1);

  // Only what the bounds depend on calls for judging a settled target again.
  const auto replay = std::exchange(job_.options, coordinator_->options()).replay;
  store::Job judged = job_;
  judged.options.replay = replay;
  if (!superseded) {
    const auto summary = store.summary();
    older_ = store.format() < store::newest_format;
    judge_stored(
        summary ? std::optional(report::read_summary(*summary, "the stored summary"))
                : std::nullopt,
        store::to_text(judged) == as_stored && (older_ || found.altered == Altered::nothing));
    take_data();
    if (!answer_ && coordinator_->options().replay) {
      if (const auto history = store.history(); !history.empty())
        note_finished(report::read_history_line(history.rbegin()->second).result);
    }
  }
  if (!answer_) compare_ranks();
  if (folder_) folder_->mirror_store();
}

void Session::judge_stored(std::optional<Result> result, bool same) {
  // Earlier releases let a model that is noisy, or NaN beside its mass, be met.
  const bool doubted = coordinator_->state().noise > 0
                           ? !job_.options.unbiased
                           : older_ && result && result->counters.nans > 0;
  if (!same || doubted || (result && result->status == Status::unreliable))
    return coordinator_->reopen();
  if (!result || result->status != Status::met) return;
  // A fingerprint has nothing of the caller's own functions, and an older one has few points.
  answer_checked_ = !older_ && request_.job.options.functions.empty() &&
                    std::ranges::equal(result->estimates, coordinator_->estimates(), same_estimand);
  answer_ = std::move(result);
}

void Session::leave_finished_replay(std::size_t revealed, const detail::Source& stored) {
  if (revealed >= stored.observations() && !request_.job.options.replay) coordinator_->end_replay();
}

void Session::supersede(const store::Store& store, const std::string& cause) {
  const auto before = workers_.source_for(job_.model, job_.inputs);
  NewData data = new_data(job_, *before, request_, workers_);
  for (const std::string& line : data.remarks) remark(line);
  remark("the model is sampled anew, since " + cause);
  job_.inputs = std::move(data.inputs);
  if (request_.script) job_.inputs.files = request_.job.inputs.files;
  withdraws_ = data.withdraw;
  superseding_ = replaces_samples_ = true;
  engine::RunState state = store.state();
  if (store.history().empty()) {
    // The old model has left no result, so this run is as if it had never been.
    Options options = coordinator_->options();
    if (state.free_kernel) options.kernel.clear();
    coordinator_.reset();
    return start(std::move(options));
  }
  for (std::size_t id = 0; id < state.setup.chains; ++id)
    state.retired += store.chain(id).state.counts;
  leave_finished_replay(state.setup.revealed, *before);
  coordinator_->supersede({job_.model, job_.inputs}, std::move(state));
}

Changes Session::restore(const store::Store& store, store::Fingerprint stored) {
  Changes found;
  const auto check = [&] {
    if (must_stop()) throw Abandoned{};
    found = fingerprinter_->compare(std::move(stored), coordinator_->state());
    return found.altered <= Altered::quantities;
  };
  const auto fetch = [&](std::size_t id) {
    engine::SavedChain chain = store.chain(id);
    for (engine::Block& block : chain.blocks) {
      if (found.altered != Altered::nothing) block.quantities.clear();
    }
    return chain;
  };
  if (!coordinator_->restore({job_.model, job_.inputs}, store.state(), check, fetch)) return found;
  std::vector<engine::CachedCall> calls = store.cache();
  if (found.altered == Altered::quantities) {
    if (coordinator_->forget_quantities()) {
      remark("the model may derive other values than it did, so its rare events are sought again");
      return found;
    }
    std::erase_if(calls, [](const auto& call) { return !call.answer.quantities.empty(); });
  }
  coordinator_->restore(std::move(calls));
  return found;
}

bool Session::offer(std::vector<DataFile> files) {
  request_.job.inputs.files = std::move(files);
  return take_data();
}

bool Session::take_data() {
  NewData data = new_data(job_, workers_.source(), request_, workers_);
  for (const std::string& line : data.remarks) remark(line);
  withdraws_ = withdraws_ || data.withdraw;
  if (!data.differ) {
    const bool changed = std::exchange(job_.inputs, data.inputs) != data.inputs;
    if (changed && answer_) {
      const Result whole = with_draws(*answer_);
      checkpoint(&whole);
    }
    return false;
  }
  leave_finished_replay(coordinator_->state().setup.revealed, workers_.source());
  coordinator_->take({job_.model, data.inputs}, data.add_only);
  pending_ = std::move(data.inputs);
  answer_.reset();
  return true;
}

Result Session::with_draws(Result stored) const {
  if (folder_) stored.draws = folder_->store().value().draws();
  return stored;
}

Result Session::run() {
  if (unopened_) return unchecked(with_draws(read_result(request_.job.options.out)));
  if (answer_ && !answer_checked_ && !still_holds(*answer_)) {
    if (must_stop()) return unchecked(with_draws(*answer_));
    answer_.reset();
    coordinator_->reopen();
  }
  answer_checked_ = true;
  if (answer_) return with_draws(*answer_);
  try {
    Result result = sample();
    // The draws are in the stored run, and may be too large to hold twice.
    Draws draws = std::move(result.draws);
    if (result.status == Status::met) answer_ = result;
    result.draws = std::move(draws);
    return result;
  } catch (const InputError&) {
    leave_folder(barren_);
    throw;
  } catch (...) {
    leave_folder(barren_ && !coordinator_->found_density());
    throw;
  }
}

void Session::leave_folder(bool empty) try {
  if (folder_) empty ? folder_->discard() : folder_->abandon();
} catch (const std::exception& also) {
  remark(also.what());
}

void Session::note_finished(const Result& result) {
  if (result.status == Status::met &&
      result.counters.batches >= coordinator_->state().first_of_model)
    last_met_ = result;
}

Result Session::or_last_finished(Result result) const {
  if (!result.provisional || !coordinator_->options().replay || !last_met_ ||
      last_met_->counters.batches == result.counters.batches)
    return result;
  const Result& kept = *last_met_;
  result.warnings.push_back(
      fmt::format("these figures are of the last target that was finished, with {} observations",
                  kept.counters.observations));
  result.counters.observations = kept.counters.observations;
  result.counters.batches = kept.counters.batches;
  result.counters.samples = kept.counters.samples;
  result.provisional = false;
  result.best.reset();
  result.draws = {};
  result.overlaps.clear();
  result.rare_events.clear();
  const auto figures = [](auto& of) {
    return std::tie(of.estimates, of.parts, of.log_evidence, of.log_predictive,
                    of.log_predictive_sum, of.carry);
  };
  figures(result) = figures(kept);
  return result;
}

bool Session::still_holds(const Result& stored) {
  const engine::Verdict verdict = coordinator_->run();
  const auto same = [&](const Estimate& one, const Estimate& other) {
    if (!older_) return same_estimand(one, other) && one.mean == other.mean;
    // Earlier releases added the chains up in another order.
    const double gap = std::abs(one.mean.value_or(0) - other.mean.value_or(0));
    return same_estimand(one, other) && one.mean.has_value() == other.mean.has_value() &&
           gap <= 1e-9 * other.mcse.value_or(0) + 1e-14 * std::abs(other.mean.value_or(0));
  };
  return verdict.status == Status::met &&
         std::ranges::equal(coordinator_->conclude(verdict).estimates, stored.estimates, same);
}

Result Session::sample() {
  engine::Verdict verdict = coordinator_->run();
  // The samples matter more than their summary, for which there may be no time.
  if (workers_.signalled() || has_long_summary(workers_.target())) checkpoint(nullptr);
  if (coordinator_->inputs_pending())
    verdict.reasons.emplace_back("the new data were not taken in; give them again");
  Result result = or_last_finished(coordinator_->conclude(verdict));
  result.timing["checkpoint_seconds"] = checkpoint_seconds_;
  try {
    checkpoint(&result);
  } catch (const Abandoned&) {
    result = without_draws(std::move(result));
    checkpoint(&result);
  }
  log_.clear();
  return result;
}

void Session::checkpoint(const Result* result) {
  const io::Stopwatch waited;
  for (double limit = reader_seconds; folder_ && !try_checkpoint(result);) {
    if (must_stop()) limit = std::min(limit, waited.seconds() + reader_seconds_at_stop);
    if (waited.seconds() < limit) continue;
    throw std::runtime_error(fmt::format(
        "another program keeps the run in {} open, so its latest work could not be stored. What it "
        "held before is intact",
        request_.job.options.out));
  }
}

bool Session::try_checkpoint(const Result* result) {
  const double start = watch_.seconds();
  if (pending_ && !coordinator_->inputs_pending())
    job_.inputs = *std::exchange(pending_, std::nullopt);
  job_.options = coordinator_->options();
  barren_ = barren_ && result == nullptr && !coordinator_->found_density();

  const auto fetch = std::bind_front(&engine::Coordinator::save, coordinator_.get());
  const auto look = [&] { return fingerprinter_->take(coordinator_->state(), true); };
  std::span<const store::Segment> segments;
  if (const auto& script = request_.script)
    segments =
        job_.inputs.files == request_.job.inputs.files ? script->segments : script->stored_segments;
  // Only where sample() has stored the samples already may the draws be given up.
  const auto go_on = [&] {
    if (!answer_ && has_long_summary(workers_.target()) && stop_urgent) throw Abandoned{};
  };
  if (!folder_->save({job_, coordinator_->state_to_store(), fetch, look, folder_->unsaved_history(),
                      result, coordinator_->cache().entries(), go_on, segments, replaces_samples_,
                      withdraws_ && !pending_})) {
    note_reader();
    return false;
  }
  next_try_ = 0;
  if (result != nullptr) {
    folder_->mirror_summary();
  } else if (!workers_.signalled() || !folder_->has_summary()) {
    publish_interim(true);
  }
  superseding_ = replaces_samples_ = false;
  withdraws_ = withdraws_ && pending_;
  last_checkpoint_ = watch_.seconds();
  checkpoint_seconds_ += last_checkpoint_ - start;
  return true;
}

void Session::note_reader() {
  if (std::exchange(next_try_, watch_.seconds() + seconds_between_tries) == 0)
    remark("another program is reading run.sqlite, and nothing can be stored until it lets go");
}

void Session::publish_interim(bool may_order) {
  const double start = watch_.seconds();
  const bool needed = !coordinator_->options().replay || !last_met_;
  Result result =
      or_last_finished(coordinator_->interim(may_order && needed && !workers_.signalled()));
  result.status = Status::running;
  if (folder_) folder_->publish(result);
  next_interim_ = watch_.seconds() + std::max(1.0, 100 * (watch_.seconds() - start));
}

void Session::record(const engine::Record& record) {
  log_.record(record);
  const std::string line = folder_ || request_.on_history ? report::history_line(record) : "";
  if (folder_) folder_->add_history(record.result.counters.batches, line);
  if (request_.on_history) request_.on_history(line);
  if (request_.job.options.on_target) request_.job.options.on_target(record.result);
  note_finished(record.result);
}

void Session::pause() {
  if (!folder_ || answer_) return;
  const double now = watch_.seconds();
  if (now - last_checkpoint_ >= request_.job.options.checkpoint_seconds && now >= next_try_) {
    try_checkpoint(nullptr);
  } else if (now >= next_interim_) {
    publish_interim(true);
  }
}

void Session::before_calls(double seconds_each) {
  stored_calls_.reset();
  superseding_ = superseding_ && watch_.seconds() < request_.job.options.checkpoint_seconds;
  if (!folder_ || superseding_ || seconds_each < quick_call_seconds) return;
  // A cache is of use only beside the very state that its stage began from.
  if (watch_.seconds() >= next_try_ && try_checkpoint(nullptr))
    stored_calls_ = coordinator_->cache().entries().size();
}

void Session::between_calls(double seconds, bool waiting) {
  unstored_seconds_ += seconds;
  const auto calls = coordinator_->cache().entries();
  const double start = watch_.seconds();
  const double price = worth_of_append * append_seconds_ * static_cast<double>(workers_.ranks());
  const bool due = (waiting && unstored_seconds_ >= price) || must_stop();
  if (stored_calls_ && *stored_calls_ < calls.size() && due && start >= next_try_) {
    if (!folder_->append(calls.subspan(*stored_calls_),
                         fingerprinter_->take(coordinator_->state(), false)))
      return note_reader();
    stored_calls_ = calls.size();
    barren_ = barren_ && !coordinator_->found_density();
    unstored_seconds_ = 0;
    append_seconds_ = watch_.seconds() - start;
    checkpoint_seconds_ += append_seconds_;
  }
  if (folder_ && start >= next_interim_) publish_interim(false);
}

double Session::slice_seconds() const {
  // Each slice ends in a wait for the slowest rank, which costs more the more there are.
  const double longest = std::clamp(static_cast<double>(workers_.ranks()) / 128, 0.25, 2.0);
  return std::clamp(request_.job.options.checkpoint_seconds, 0.01, longest);
}

}  // namespace shingle::session
