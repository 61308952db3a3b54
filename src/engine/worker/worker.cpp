#include "engine/worker/worker.hpp"

#include <fmt/format.h>

#include <boost/mp11/algorithm.hpp>

#include "engine/target/match.hpp"
#include "engine/worker/answers.hpp"
#include "engine/worker/attempt.hpp"
#include "engine/worker/bridge.hpp"
#include "engine/worker/climbs.hpp"
#include "engine/worker/excursions.hpp"
#include "engine/worker/foresight.hpp"
#include "engine/worker/probe.hpp"
#include "engine/worker/spot_check.hpp"
#include "engine/worker/streams.hpp"
#include "engine/worker/summaries.hpp"
#include "io/stopwatch.hpp"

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
                         order::Follow, order::Probe, order::Try>,
            Kind>::value;
      },
      order);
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
  Reply reply;
  attempt(reply, [&] {
    try {
      const Abandonable scope(may_abandon(order) ? &patience_ : nullptr);
      std::visit([&](const auto& task) { carry_out(task, reply); }, order);
    } catch (const Abandoned&) {
      reply = {};
      reply.abandoned = true;
    }
  });
  for (const Chain& chain : chains_) reply.steps += chain.steps();
  reply.signalled = stop_signalled;
  reply.seconds = watch.seconds();
  return reply;
}

void Worker::carry_out(const order::Terms& terms, Reply& /*reply*/) {
  patience_.accept(terms);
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
  target_ = std::make_unique<CoveredTarget>(source_, begin.setup, functions_);
  if (begin.stored) return;
  for (std::size_t id = rank_; id < begin.setup.chains; id += ranks_) {
    const std::size_t part = begin.setup.part_of(id, target_->grid().parts());
    chains_.emplace_back(*target_, id, id < begin.starts.size() ? View(begin.starts[id]) : View(),
                         begin.hints[begin.hints.size() > 1 ? part : 0]);
    // Near a peak a gradient is small, and its error need not be. So only own starts are checked.
    if (id == 0 && begin.starts.empty()) chains_.back().check_gradient();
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
  Deadline deadline(advance.seconds, patience_);
  // Once the time is up the other chains still delete, so that all agree with the ledger.
  for (Chain& chain : chains_) {
    reply.finished = chain.advance(advance.goals[chain.part()], deadline) && reply.finished;
  }
}

void Worker::carry_out(const order::Weigh& weigh, Reply& reply) {
  for (const Chain& chain : chains_) {
    reply.reports.push_back({chain.id(), chain.report(weigh.traces[chain.part()] != 0)});
  }
}

void Worker::carry_out(const order::Meet& meet, Reply& /*reply*/) {
  if (!next_) {
    Setup setup = target_->setup();
    ++setup.generation;
    setup.revealed = meet.revealed;
    next_ = std::make_unique<CoveredTarget>(source_, setup, functions_);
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

void Worker::carry_out(const order::Probe& order, Reply& reply) {
  reply.reports.push_back({rank_, probe(order.staged ? *next_ : *target_, order, rank_, ranks_)});
}

void Worker::carry_out(const order::Try& order, Reply& reply) {
  const CoveredTarget& target = order.staged ? *next_ : *target_;
  for (std::size_t i = rank_; i < order.questions.size(); i += ranks_) {
    const Question& question = order.questions[i];
    Answer found =
        order.first && target.about().estimated
            ? whole_density(target, question.point,
                            stream(target.setup(), Purpose::sounding, *order.first + i, -1))
            : answer(target, question);
    reply.reports.push_back({i, std::vector{std::move(found)}});
  }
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
  passages_ = stage.passages;
  Deadline deadline(stage.seconds, patience_);
  for (Chain& chain : chains_) {
    reply.finished = chain.staging().advance(chain.database(), crossing_of(chain),
                                             stage.scales[chain.part()], deadline);
    if (!reply.finished) return;
  }
  for (Chain& chain : chains_) {
    reply.inexact = reply.inexact || chain.staging().crossed_cells();
    reply.reports.push_back({chain.id(), chain.staging().gains(chain.database(), crossing_of(chain),
                                                               stage.scales[chain.part()])});
  }
  if (!stage.spot_check || reply.inexact) return;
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
    reply.reports.push_back({chain.id(), tally(chain.database(), *target_, count.scales[k],
                                               count.visits[k], count.units)});
  }
}

void Worker::carry_out(const order::Spread& spread, Reply& reply) {
  for (Chain& chain : chains_) {
    const std::size_t k = chain.part();
    if (spread.batches[k] == 0) continue;
    reply.reports.push_back({chain.id(), residuals(chain.database(), *target_, spread, k)});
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
    reply.reports.push_back({chain.id(), bridge_sums(chain.database(), *target_, bridge.scales[k],
                                                     bridge.log_scales[k])});
  }
}

void Worker::carry_out(const order::Search& search, Reply& reply) {
  for (std::size_t index = search.first + rank_; index < search.first + search.count;
       index += ranks_) {
    reply.finished = !stop_signalled;
    if (reply.finished)
      reply.reports.push_back({index, climb_once(search.staged ? *next_ : *target_, index,
                                                 search.known, search.scouting)});
  }
}

void Worker::carry_out(const order::Follow& follow, Reply& reply) {
  for (const TailTrial& trial : follow.trials) {
    if (trial.chain % ranks_ != rank_) continue;
    reply.reports.push_back(
        {trial.chain, follow_tail(*target_, chains_.at(trial.chain / ranks_).database(), trial)});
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
  if (const Foresighted* model = foresight_of(target_->model())) {
    std::vector<double> points;
    for (const Question& question : call.questions) {
      if (question.density) std::ranges::copy(question.point, std::back_inserter(points));
    }
    model->foresee(points);
  }
  std::vector<Answer> answers;
  for (const Question& question : call.questions) {
    if (stop_signalled) break;
    answers.push_back(answer(*target_, question));
  }
  reply.reports.push_back({0, std::move(answers)});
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
