#include "engine/worker/dispatcher.hpp"

#include <algorithm>

#include "engine/worker/attempt.hpp"
#include "engine/worker/foresight.hpp"
#include "stats/numeric.hpp"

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

Dispatcher::Dispatcher(Workers& workers) : workers_(workers), held_(workers.ranks()) {}

void Dispatcher::submit(std::uint64_t key, Question question, bool urgent) {
  (urgent ? urgent_ : plain_).push_back({key, std::move(question)});
}

void Dispatcher::cancel() {
  urgent_.clear();
  plain_.clear();
}

bool Dispatcher::works_too() const { return workers_.ranks() <= most_ranks_beside_it; }

std::size_t Dispatcher::depth() const {
  if (!works_too()) return 1;
  const double usual = std::max(parcel_seconds, seconds_ / std::max(1.0, answered_));
  const double own = own_parcels_ > 0 ? own_seconds_ / own_parcels_ : usual;
  return static_cast<std::size_t>(std::clamp(1.5 + 2 * own / usual, 2.0, most_depth));
}

Dispatcher::Parcel Dispatcher::pack() {
  const Foresighted* const model = foresight_of(workers_.target().model());
  const double by_time = model != nullptr && model->vectorised() ? largest_parcel
                         : answered_ > 0 ? parcel_seconds * answered_ / seconds_
                                         : 1;
  const double fair = real(queued()) / real(workers_.ranks());
  Parcel parcel;
  do {
    std::deque<Queued>& queue = urgent_.empty() ? plain_ : urgent_;
    parcel.keys.push_back(queue.front().key);
    parcel.order.questions.push_back(std::move(queue.front().question));
    queue.pop_front();
  } while (real(parcel.keys.size() + 1) <= std::min({by_time, fair, largest_parcel}));
  return parcel;
}

void Dispatcher::hand_out() {
  for (std::size_t held = 0; held < depth(); ++held) {
    for (std::size_t rank = 1; rank < held_.size(); ++rank) {
      // The last calls go to whoever is idle first.
      if (queued() <= (held == 0 ? 0 : held_.size() - 1)) return;
      if (held_[rank].size() > held) continue;
      Parcel parcel = pack();
      held_[rank].push_back(std::move(parcel.keys));
      ++parcels_out_;
      workers_.hand(rank, std::move(parcel.order));
    }
  }
}

std::vector<JournalEntry> Dispatcher::collect() {
  if (works_too() && queued() > 0 && !ready()) {
    Parcel parcel = pack();
    Reply reply = workers_.handle_here(std::move(parcel.order));
    own_seconds_ += reply.seconds;
    ++own_parcels_;
    return unpack(parcel.keys, std::move(reply));
  }
  auto [rank, reply] = workers_.take_reply();
  const std::vector<std::uint64_t> keys = std::move(held_[rank].front());
  held_[rank].pop_front();
  --parcels_out_;
  return unpack(keys, std::move(reply));
}

std::vector<JournalEntry> Dispatcher::unpack(std::span<const std::uint64_t> keys, Reply reply) {
  rethrow(reply);
  std::vector<JournalEntry> entries;
  for (Answer& answer : std::get<std::vector<Answer>>(reply.reports.at(0).content))
    entries.push_back({keys[entries.size()], std::move(answer)});
  seconds_ += reply.seconds;
  answered_ += real(entries.size());
  return entries;
}

}  // namespace shingle::engine
