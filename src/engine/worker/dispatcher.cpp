#include "engine/worker/dispatcher.hpp"

#include <algorithm>

#include "engine/worker/attempt.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// While rank 0 is in a call nobody gets new work. With more ranks it is better spared.
constexpr std::size_t most_ranks_beside_it = 16;
// Until then the others hold work in reserve, for twice as long as its parcels take.
constexpr double most_depth = 16;
// Quick calls travel together, so that their messages cost little beside them.
constexpr double parcel_seconds = 2e-3;
constexpr double largest_parcel = 256;

}  // namespace

Dispatcher::Dispatcher(Workers& workers, bool staged)
    : workers_(workers),
      staged_(staged),
      model_((staged ? workers.next() : workers.target()).model()),
      held_(workers.ranks()) {}

void Dispatcher::submit(std::uint64_t key, Question question, bool urgent) {
  (urgent ? urgent_ : plain_).push_back({key, {}, std::move(question)});
}

std::vector<CachedCall> Dispatcher::drain() {
  urgent_.clear();
  plain_.clear();
  std::vector<CachedCall> entries;
  while (in_flight()) {
    try {
      std::ranges::move(collect(), std::back_inserter(entries));
    } catch (const std::exception&) {
      continue;  // the first failure is the one to report
    }
  }
  return entries;
}

bool Dispatcher::works_too() const { return workers_.ranks() <= most_ranks_beside_it; }

std::size_t Dispatcher::depth() const {
  if (!works_too()) return 1;
  const double usual = std::max(parcel_seconds, seconds_ / std::max(1.0, answered_));
  const double own = own_parcels_ > 0 ? own_seconds_ / own_parcels_ : usual;
  return static_cast<std::size_t>(std::clamp(1.5 + 2 * own / usual, 2.0, most_depth));
}

Dispatcher::Parcel Dispatcher::pack() {
  const bool quick =
      model_.vectorised() || (!plain_.empty() && costs_nothing(plain_.front().question.want));
  const double by_time = quick           ? largest_parcel
                         : answered_ > 0 ? parcel_seconds * answered_ / seconds_
                                         : 1;
  const double fair = real(queued()) / real(workers_.ranks());
  Parcel parcel;
  do {
    std::deque<CachedCall>& queue = urgent_.empty() ? plain_ : urgent_;
    parcel.push_back(std::move(queue.front()));
    queue.pop_front();
  } while (real(parcel.size() + 1) <= std::min({by_time, fair, largest_parcel}));
  return parcel;
}

order::Call Dispatcher::order_for(const Parcel& parcel) const {
  order::Call order{{}, staged_};
  for (const CachedCall& entry : parcel) order.questions.push_back(entry.question);
  return order;
}

void Dispatcher::hand_out() {
  for (std::size_t held = 0; held < depth(); ++held) {
    for (std::size_t rank = 1; rank < held_.size(); ++rank) {
      // The last calls go to whoever is idle first.
      if (queued() <= (held == 0 ? 0 : held_.size() - 1)) return;
      if (held_[rank].size() > held) continue;
      ++parcels_out_;
      workers_.hand(rank, order_for(held_[rank].emplace_back(pack())));
    }
  }
}

std::vector<CachedCall> Dispatcher::collect() {
  if (works_too() && queued() > 0 && !ready()) {
    Parcel parcel = pack();
    Reply reply = workers_.handle_here(order_for(parcel));
    own_seconds_ += reply.seconds;
    ++own_parcels_;
    return unpack(std::move(parcel), std::move(reply));
  }
  auto [rank, reply] = workers_.take_reply();
  Parcel parcel = std::move(held_[rank].front());
  held_[rank].pop_front();
  --parcels_out_;
  parcel = unpack(std::move(parcel), std::move(reply));
  // So that rank 0 can tell this model from another, while no order can be given.
  for (const CachedCall& entry : parcel) model_.remember(entry.question, entry.answer);
  return parcel;
}

Dispatcher::Parcel Dispatcher::unpack(Parcel parcel, Reply reply) {
  rethrow(reply);
  auto& answers = std::get<std::vector<Answer>>(reply.reports.at(0).content);
  parcel.resize(answers.size());
  for (std::size_t i = 0; i < answers.size(); ++i) parcel[i].answer = std::move(answers[i]);
  seconds_ += reply.seconds;
  answered_ += real(answers.size());
  return parcel;
}

}  // namespace shingle::engine
