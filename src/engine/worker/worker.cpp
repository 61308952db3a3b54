#include "engine/worker/worker.hpp"

#include <fmt/format.h>

#include <boost/mp11/algorithm.hpp>

#include "base/stopwatch.hpp"
#include "engine/worker/attempt.hpp"
#include "engine/worker/excursions.hpp"
#include "engine/worker/optimisations.hpp"
#include "engine/worker/spot_check.hpp"
#include "engine/worker/streams.hpp"
#include "engine/worker/summaries.hpp"
#include "update/match.hpp"

namespace shingle::engine {
namespace {

/// Whether the order only reads, and nothing that is being stored waits for it.
bool may_abandon(const Order& order) {
  if (const auto* weigh = std::get_if<order::Weigh>(&order))
    return std::ranges::count(weigh->traces, 1) > 0;
  return std::visit(
      []<class Kind>(const Kind&) {
        return boost::mp11::mp_contains<
            std::variant<order::Count, order::Spread, order::Collect, order::Bridge, order::Search,
                         order::Follow, order::Echo>,
            Kind>::value;
      },
      order);
}

template <class Work>
void run_task(std::size_t place, Calls allowance, Reply& reply, const Work& work) {
  std::invoke_result_t<Work> found;
  Counts counts;
  try {
    const Account account(counts, allowance);
    found = work();
  } catch (const OutOfCalls&) {
    reply.dry.push_back(place);
  }
  found.counts = std::move(counts);
  reply.reports.push_back({place, std::move(found)});
}

}  // namespace

Worker::Worker(ModelMaker make_model, std::vector<Function> functions, std::size_t rank,
               std::size_t ranks, TermsKeeper keep_terms, std::string own_data)
    : make_model_(std::move(make_model)),
      functions_(std::move(functions)),
      rank_(rank),
      ranks_(ranks),
      keep_terms_(std::move(keep_terms)),
      own_data_(std::move(own_data)) {}

Reply Worker::handle(const Order& order) {
  const io::Stopwatch watch;
  // Whatever is to be charged opens an account of its own, or is charged from its answers.
  const Uncharged by_default;
  const std::int64_t calls_before = Evaluator::calls_made();
  Reply reply;
  attempt(reply, [&] {
    try {
      const Abandonable scope(may_abandon(order) ? &cancellation_ : nullptr);
      std::visit([&](const auto& task) { carry_out(task, reply); }, order);
    } catch (const Abandoned&) {
      reply = {};
      reply.abandoned = true;
    }
  });
  for (const Chain& chain : chains_) reply.steps += chain.steps();
  reply.calls = Evaluator::calls_made() - calls_before;
  reply.signalled = stop_signalled;
  reply.seconds = reply.longest_seconds = watch.seconds();
  return reply;
}

Node Worker::leaf_of(const Chain& chain) const {
  const Setup& setup = target_->setup();
  const std::size_t parts = target_->grid().parts();
  return {chain.id() - setup.first_of(chain.part(), parts), 1,
          setup.chains_in(chain.part(), parts)};
}

void Worker::carry_out(const Terms& terms, Reply& /*reply*/) {
  cancellation_.accept(terms_ = terms);
  if (keep_terms_) keep_terms_(terms);
}

void Worker::carry_out(const order::Load& load, Reply& /*reply*/) {
  change_ = {};
  next_.reset();
  source_ = source_for(load.model, load.inputs);
  made_.reset();
}

std::shared_ptr<const detail::Source> Worker::source_for(const std::string& model,
                                                         const Inputs& inputs) {
  if (!made_ || made_->load.model != model || made_->load.inputs != inputs)
    made_ = {{model, inputs}, make_model_(model, inputs)};
  return made_->source;
}

void Worker::carry_out(const order::Begin& begin, Reply& /*reply*/) {
  chains_.clear();
  change_ = {};
  next_.reset();
  target_ = std::make_unique<CoveredTarget>(source_, begin.setup, terms_, functions_);
  if (begin.stored) return;
  for (std::size_t id = rank_; id < begin.setup.chains; id += ranks_) {
    const std::size_t part = begin.setup.part_of(id, target_->grid().parts());
    chains_.emplace_back(*target_, id, id < begin.starts.size() ? View(begin.starts[id]) : View(),
                         begin.hints[begin.hints.size() > 1 ? part : 0]);
    // Near a peak a gradient is small, and its error need not be. So only own starts are checked.
    if (id == 0 && begin.starts.empty()) chains_.back().check_gradient_at_start();
  }
}

void Worker::carry_out(const order::Extend& extend, Reply& /*reply*/) {
  target_->extend(extend.setup);
  for (Chain& chain : chains_) chain.database().find_cells(*target_);
  const std::size_t first = extend.setup.chains - extend.starts.size();
  for (std::size_t id = first; id < extend.setup.chains; ++id) {
    if (id % ranks_ == rank_)
      chains_.emplace_back(*target_, id, extend.starts[id - first], extend.hint);
  }
}

void Worker::carry_out(const order::Restore& restore, Reply& /*reply*/) {
  chains_.emplace_back(*target_, restore.chain);
}

void Worker::carry_out(const order::Advance& advance, Reply& reply) {
  Deadline deadline(advance.seconds, cancellation_);
  // Once the time is up the other chains still delete, so that all agree with the ledger.
  for (Chain& chain : chains_) {
    const Halt halt = chain.advance(advance.goals[chain.part()], advance.limited, deadline);
    reply.finished = reply.finished && halt != Halt::paused;
    if (halt != Halt::dry) continue;
    reply.dry.push_back(chain.id());
    reply.least_grant = std::max(reply.least_grant, chain.least_grant());
  }
}

void Worker::carry_out(const order::Grant& grant, Reply& /*reply*/) {
  for (Chain& chain : chains_) {
    if (grant.chains.empty() || std::ranges::binary_search(grant.chains, chain.id()))
      chain.grant(grant.allowance);
  }
}

void Worker::carry_out(const order::Weigh& weigh, Reply& reply) {
  for (const Chain& chain : chains_) {
    const bool traced = weigh.traces[chain.part()] != 0;
    reply.reports.push_back({chain.id(), chain.report(traced), traced ? Node() : leaf_of(chain)});
  }
}

void Worker::carry_out(const order::Meet& meet, Reply& /*reply*/) {
  if (!next_) {
    Setup setup = target_->setup();
    ++setup.generation;
    setup.revealed = meet.revealed;
    next_ = std::make_unique<CoveredTarget>(source_, setup, terms_, functions_);
  }
  rederived_.reset();
  for (Chain& chain : chains_) chain.staging().clear();
  change_ = meet.afresh ? Change::restart() : next_->model().since(target_->model());
  if (change_.kind != Change::Kind::reweight) return;
  // No weight takes samples into a wider range, and the model's need not know of a narrower one.
  const bool same_space = same_ranges(*target_, *next_);
  if (!next_->about().estimated && (meet.by_density || !same_space)) {
    change_ = {};
  } else if (!same_space) {
    change_ = Change::restart();
  }
}

void Worker::carry_out(const order::Echo& echo, Reply& reply) {
  if (outline_of(target_->about()) != echo.outline) {
    throw InputError(
        fmt::format("rank {} has other parameters, quantities or functions than rank 0. Every rank "
                    "needs the same model",
                    rank_));
  }
  if (rank_ < echo.ranks) reply.reports.push_back({rank_, target_->answer({&echo.question, 1})});
}

void Worker::carry_out(const order::Recall& /*recall*/, Reply& reply) {
  constexpr std::size_t most_ranks = 32;
  if (rank_ % (ranks_ / most_ranks + 1) == 0)
    reply.reports.push_back({rank_, target_->model().memory().recall(ranks_)});
}

void Worker::carry_out(const order::Glance& glance, Reply& reply) {
  for (const Chain& chain : chains_)
    reply.reports.push_back({chain.id(), chain.glance(glance.count)});
}

void Worker::carry_out(const order::Pick& pick, Reply& reply) {
  for (Chain& chain : chains_)
    reply.reports.push_back({chain.id(), chain.database().pick(*target_, pick.count)});
}

void Worker::carry_out(const order::Compare& compare, Reply& /*reply*/) const {
  if (own_data_.empty() || own_data_ == compare.digest) return;
  throw InputError(fmt::format(
      "rank {} was given other data than rank 0. The ranks share one run, so give all of them all "
      "the data",
      rank_));
}

void Worker::carry_out(const order::Stage& stage, Reply& reply) {
  update_plans_ = stage.update_plans;
  Deadline deadline(stage.seconds, cancellation_);
  for (Chain& chain : chains_) {
    reply.finished = chain.staging().advance(chain.database(), crossing_of(chain),
                                             stage.scales[chain.part()], stage.allowance, deadline);
    if (!reply.finished) return;
  }
  for (Chain& chain : chains_) {
    if (chain.staging().dry()) reply.dry.push_back(chain.id());
    reply.inexact = reply.inexact || chain.staging().crossed_cells();
    reply.reports.push_back({chain.id(), chain.staging().gains(chain.database(), crossing_of(chain),
                                                               stage.scales[chain.part()])});
  }
  if (!stage.spot_check || reply.inexact || !reply.dry.empty()) return;
  if (!rederived_) {
    // A transit moves the samples, perhaps away from all that the routes know.
    Rederived found =
        change_.kind == Change::Kind::transit ? Rederived::in_events : Rederived::the_same;
    for (Chain& chain : chains_) {
      if (found != Rederived::in_events)
        found = std::max(found, spot_check(chain.database(), *target_, *next_));
    }
    rederived_ = found;
  }
  reply.rederived = *rederived_;
}

void Worker::carry_out(const order::Commit& commit, Reply& /*reply*/) {
  for (Chain& chain : chains_) chain.commit(crossing_of(chain), commit);
  change_ = {};
  target_ = std::move(next_);
}

void Worker::carry_out(const order::Count& count, Reply& reply) {
  for (Chain& chain : chains_) {
    const std::size_t k = chain.part();
    reply.reports.push_back(
        {chain.id(),
         tally(chain.database(), *target_, count.scales[k], count.visits[k], count.measure),
         leaf_of(chain)});
  }
}

void Worker::carry_out(const order::Spread& spread, Reply& reply) {
  for (Chain& chain : chains_) {
    const std::size_t k = chain.part();
    if (spread.batches[k] == 0) continue;
    reply.reports.push_back(
        {chain.id(), residuals(chain.database(), *target_, spread, k), leaf_of(chain)});
  }
}

void Worker::carry_out(const order::Collect& collect, Reply& reply) {
  for (Chain& chain : chains_) {
    reply.reports.push_back({chain.id(), engine::collect(chain.database(), *target_, collect,
                                                         chain.part(), chain.divergent())});
  }
}

void Worker::carry_out(const order::Bridge& bridge, Reply& reply) {
  for (Chain& chain : chains_) {
    const std::size_t k = chain.part();
    reply.reports.push_back(
        {chain.id(),
         bridge_sums(chain.database(), *target_, bridge.scales[k], bridge.log_scales[k]),
         leaf_of(chain)});
  }
}

void Worker::carry_out(const order::Search& search, Reply& reply) {
  for (std::size_t place = rank_; place < search.tasks.size(); place += ranks_) {
    if (stop_signalled) throw Abandoned{};
    run_task(place, search.allowance, reply, [&] {
      return optimise_once(search.staged ? *next_ : *target_, search.tasks[place], search.known,
                           search.screening);
    });
  }
}

void Worker::carry_out(const order::Follow& follow, Reply& reply) {
  for (std::size_t place = 0; place < follow.tasks.size(); ++place) {
    const TailTrial& trial = follow.tasks[place];
    if (trial.chain % ranks_ != rank_) continue;
    run_task(place, follow.allowance, reply, [&] {
      return follow_tail(*target_, chains_.at(trial.chain / ranks_).database(), trial);
    });
  }
}

void Worker::carry_out(const order::Lend& lend, Reply& reply) {
  for (const Chain& chain : chains_) {
    if (std::ranges::binary_search(lend.chains, chain.id()))
      reply.reports.push_back({chain.id(), chain.tuning()});
  }
}

void Worker::carry_out(const order::Adopt& adopt, Reply& /*reply*/) {
  for (Chain& chain : chains_) {
    if (const Tuning& tuning = adopt.tunings[chain.part()]; !tuning.empty()) chain.adopt(tuning);
  }
}

void Worker::carry_out(const order::Call& call, Reply& reply) {
  const CoveredTarget& target = call.staged ? *next_ : *target_;
  reply.reports.push_back(
      {0, stop_signalled ? std::vector<Answer>() : target.answer(call.questions)});
}

void Worker::carry_out(const order::Deposit& deposit, Reply& /*reply*/) {
  for (Chain& chain : chains_) {
    for (const Block& block : deposit.blocks[chain.id()]) chain.receive(block);
  }
}

void Worker::carry_out(const order::Save& save, Reply& reply) {
  reply.reports.push_back({save.chain, chains_.at(save.chain / ranks_).save()});
}

}  // namespace shingle::engine
