#include "model/evaluator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/call_board.hpp"
#include "model/isolation.hpp"
#include "model/overflow.hpp"

namespace shingle {
namespace {

using Member = Invocation::Member;

thread_local std::int64_t made_on_thread = 0;

}  // namespace

/// For each question, what calls at many points have found.
struct Evaluator::Batch {
  std::vector<std::optional<double>> priors;
  std::vector<std::optional<double>> likelihoods;
  /// Set if such a call failed. The points are then tried one by one, to find the culprit.
  std::exception_ptr failure = {};
};

Evaluator::Evaluator(std::unique_ptr<const detail::Target> model, const Terms& terms,
                     std::int64_t generation)
    : model_(std::move(model)),
      about_(model_->describe()),
      isolation_(terms.isolate ? std::make_unique<Isolation>(*model_, about_, terms.call_seconds)
                               : nullptr),
      generation_(generation) {}

Evaluator::~Evaluator() = default;

std::int64_t Evaluator::calls_made() { return made_on_thread; }

void Evaluator::note_own_calls(std::int64_t count) {
  Account::present().counts().evaluations += count;
  made_on_thread += count;
}

const std::type_info& Evaluator::type() const {
  const detail::Target& model = *model_;
  return typeid(model);
}

Answer Evaluator::call(const Invocation& invocation) const {
  const bool many = invocation.member == Member::priors || invocation.member == Member::densities;
  const Call marked(std::span(about_.parameters).first(many ? 0 : about_.parameters.size()),
                    invocation.x);
  Answer answer = isolation_ ? isolation_->invoke(invocation) : invoke(*model_, invocation);
  if (answer.fault == CallFault::thrown) {
    answer.message =
        fmt::format("the model failed{}: {}. Fix it, or have --isolate reject such points",
                    marked.place(), answer.message);
  }
  return answer;
}

Answer Evaluator::costly_call(const Invocation& invocation) const {
  Abandonable::check();
  Account::present().charge({1, 0});
  ++made_on_thread;
  // A change is between two spaces, and an isolated model has none but a transit.
  return invocation.member == Member::change ? invoke(*model_, invocation) : call(invocation);
}

Answer Evaluator::prior_at(View x) const {
  return about_.has_prior ? call({Member::prior, x}) : Answer{0};
}

Answer Evaluator::with_likelihood(Answer prior, const Invocation& invocation,
                                  std::optional<double> known) const {
  if (prior.log_density == -infinity ||
      (about_.estimated && invocation.member == Member::density)) {
    prior.log_prior = prior.log_density;
    prior.called = false;
    return prior;
  }
  Answer answer = known ? answer_from(*known) : costly_call(invocation);
  answer.log_prior = prior.log_density;
  answer.log_density += answer.log_prior;
  return answer;
}

Answer Evaluator::try_density(View x) const {
  return with_likelihood(prior_at(x), {Member::density, x});
}

double Evaluator::settled(View x, const Answer& answer, Want want, Reach reach) const {
  Counts& counts = Account::present().counts();
  if (want == Want::estimate || !about_.estimated)
    counts.highest.offer(generation_, answer.log_density, x);
  // A chain's estimate came from the chain's stream, so no other call could repeat it.
  if (want != Want::estimate)
    memory_.note(x, answer.failed() ? unknown : answer.log_density, {}, want);
  if (!may_be_refusal(answer.log_density)) return answer.log_density;
  if (reach == Reach::near) rethrow_fatal(answer);
  if (reach == Reach::near || answer.fault == CallFault::failed) counts.bad.note(x, answer);
  if (reach == Reach::near && (want != Want::estimate || !answer.called))
    counts.bad.note_refusal(x, answer);
  return answer.log_density;
}

double Evaluator::log_density(View x, Reach reach) const {
  return settled(x, try_density(x), Want::density, reach);
}

double Evaluator::log_density(View x, MutableView gradient, Reach reach) const {
  return settled(x, costly_call({Member::gradient, x, gradient}), Want::gradient, reach);
}

double Evaluator::estimate(MutableView x, std::size_t particles, Rng& rng) const {
  return settled(x, with_likelihood(prior_at(x), {Member::estimate, x, x, &rng, particles}),
                 Want::estimate, Reach::near);
}

double Evaluator::apply(const Change& change, View from, MutableView to, Rng& rng) const {
  const Answer answer = costly_call({Member::change, from, to, &rng, 0, &change});
  if (answer.log_density > -infinity) return answer.log_density;
  rethrow_fatal(answer);
  BadPoints& bad = Account::present().counts().bad;
  bad.note(from, answer);
  if (change.kind == Change::Kind::reweight && !about_.estimated) bad.note_refusal(from, answer);
  return -infinity;
}

Answer Evaluator::derived(Member member, View x, MutableView out, Rng& rng) const {
  Abandonable::check();
  if (charges_derivations_) Account::present().charge({0, 1});
  Answer answer = call({member, x, out, &rng});
  if (answer.fault != CallFault::none) std::ranges::fill(out, unknown);
  memory_.note(x, 0, out, Want::quantities);
  return answer;
}

void Evaluator::derive(View x, MutableView quantities, Rng& rng) const {
  const Answer answer = derived(Member::derive, x, quantities, rng);
  rethrow_fatal(answer);
  if (answer.fault == CallFault::rejected) throw Rejection(answer.message);
}

void Evaluator::locate(View x, MutableView quantities) const {
  rethrow_fatal(derived(Member::locate, x, quantities, unused_rng_));
}

Evaluator::Batch Evaluator::ahead_of(std::span<const Question> questions) const {
  Batch batch{std::vector<std::optional<double>>(questions.size()), {}};
  batch.likelihoods = batch.priors;
  const auto fill = [&](Member member, std::vector<std::optional<double>>& found) {
    std::vector<std::size_t> places;
    std::vector<double> points;
    for (std::size_t i = 0; i < questions.size(); ++i) {
      const Want want = questions[i].want;
      const bool asks =
          want == Want::density || (member == Member::priors && want >= Want::outputs);
      if (!asks || !std::isfinite(batch.priors[i].value_or(0))) continue;
      places.push_back(i);
      std::ranges::copy(questions[i].point, std::back_inserter(points));
    }
    if (places.size() < 2) return;
    std::vector<double> values(places.size());
    made_on_thread += member == Member::densities ? std::ssize(places) : 0;
    take_overflow();
    if (const Answer answer = call({member, points, values}); answer.fault != CallFault::none)
      throw std::runtime_error(answer.message);
    // Only a call of its own can tell whether a point's -infinity came of an overflow.
    const bool overflowed = take_overflow() && member == Member::densities;
    for (std::size_t k = 0; k < places.size(); ++k) {
      if (!overflowed || values[k] != -infinity) found[places[k]] = values[k];
    }
  };
  try {
    if (about_.has_prior && !isolation_) fill(Member::priors, batch.priors);
    if (vectorised()) fill(Member::densities, batch.likelihoods);
  } catch (const std::exception&) {
    batch.failure = std::current_exception();
  }
  return batch;
}

Answer Evaluator::free_answer(const Question& question, double log_prior) const {
  const Member member = question.want == Want::approximation ? Member::approximate
                        : about_.cheap_density               ? Member::density
                                                             : Member::given;
  std::vector<double> outputs = question.outputs;
  Answer found = log_prior > -infinity ? call({member, question.point, outputs}) : Answer();
  found.log_density += log_prior;
  found.called = false;
  return found;
}

Answer Evaluator::answer(const Question& question, std::optional<double> prior,
                         std::optional<double> likelihood, std::size_t particles) const {
  const View x = question.point;
  if (question.want == Want::quantities) return {.log_density = 0, .called = false};
  if (question.want == Want::gradient) {
    std::vector<double> gradient(x.size());
    Answer found = costly_call({Member::gradient, x, gradient});
    found.gradient = std::move(gradient);
    return found;
  }
  Answer first = prior ? answer_from(*prior) : prior_at(x);
  if (costs_nothing(question.want)) return free_answer(question, first.log_density);
  if (question.want == Want::outputs) return with_likelihood(std::move(first), {Member::solve, x});
  if (question.want == Want::density || !about_.estimated)
    return with_likelihood(std::move(first), {Member::density, x}, likelihood);
  std::vector<double> state = question.point;
  Rng rng(0, hash_of(x));
  return with_likelihood(std::move(first), {Member::estimate, x, state, &rng, particles});
}

std::vector<Answer> Evaluator::answer(std::span<const Question> questions, std::size_t particles,
                                      const Streams& streams) const {
  const Batch batch = ahead_of(questions);
  std::vector<Answer> answers;
  for (std::size_t i = 0; const Question& question : questions) {
    if (stop_signalled && questions.size() > 1 && !batch.likelihoods[i]) return answers;
    Answer& found =
        answers.emplace_back(answer(question, batch.priors[i], batch.likelihoods[i], particles));
    ++i;
    remember(question, found);
    if (!(found.log_density > question.derive_above)) continue;
    found.quantities.resize(about_.quantities.size());
    Rng rng = streams(hash_of(question.point));
    Answer more = derived(Member::derive, question.point, found.quantities, rng);
    found.fault = more.fault;
    found.message = std::move(more.message);
  }
  if (batch.failure && std::ranges::count(answers, "", &Answer::message) == std::ssize(answers))
    std::rethrow_exception(batch.failure);
  return answers;
}

void Evaluator::count(const Question& question, const Answer& answer, Counts& counts) const {
  if (costs_nothing(question.want)) return;
  counts.evaluations += answer.called && question.want != Want::quantities ? 1 : 0;
  counts.derivations += charges_derivations_ && !answer.quantities.empty() ? 1 : 0;
  if (answer.fault == CallFault::failed) counts.bad.note(question.point, answer);
  if (answer.called && !question.point.empty())
    counts.highest.offer(generation_, answer.log_density, question.point);
}

void Evaluator::remember(const Question& question, const Answer& answer) const {
  const Want want = question.want == Want::outputs ? Want::density : question.want;
  if (want != Want::quantities && !costs_nothing(want))
    memory_.note(question.point, answer.failed() ? unknown : answer.log_density, {}, want);
  if (!answer.quantities.empty())
    memory_.note(question.point, 0, answer.quantities, Want::quantities);
}

Change Evaluator::since(const Evaluator& earlier) const {
  Change change = model_->since(*earlier.model_);
  // The model's own ratio would be called in this process.
  return isolation_ && change.kind == Change::Kind::reweight && !about_.estimated ? Change()
                                                                                  : change;
}

}  // namespace shingle
