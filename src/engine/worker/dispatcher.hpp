// A queue of calls on rank 0, from which an idle rank gets the next.
#pragma once

#include <deque>
#include <vector>

#include "engine/worker/workers.hpp"
#include "model/answers.hpp"

namespace shingle::engine {

/// A call that has been made. Those from format 2 lack their question.
struct CachedCall {
  std::uint64_t key = 0;
  Answer answer = {};
  Question question = {};
};

/// No other order may be given while any call is in flight.
class Dispatcher {
 public:
  /// It calls the present target, or the `staged` one.
  explicit Dispatcher(Workers& workers, bool staged = false);
  Dispatcher(const Dispatcher&) = delete;
  Dispatcher& operator=(const Dispatcher&) = delete;
  ~Dispatcher() { static_cast<void>(drain()); }

  void submit(std::uint64_t key, Question question, bool urgent);
  /// Forgets the calls that have not been handed out, and waits for the others.
  [[nodiscard]] std::vector<CachedCall> drain();

  [[nodiscard]] std::size_t queued() const { return urgent_.size() + plain_.size(); }
  [[nodiscard]] bool in_flight() const { return parcels_out_ > 0; }
  /// The time that the model has taken, over all ranks.
  [[nodiscard]] double seconds() const { return seconds_; }

  /// Gives work to the ranks that have room for it.
  void hand_out();
  /// Whether collect() would return at once.
  [[nodiscard]] bool ready() const { return in_flight() && workers_.reply_waiting(); }
  /// The answers to one parcel of calls, or those of them that were made before a signal.
  [[nodiscard]] std::vector<CachedCall> collect();

 private:
  /// Their answers are yet to come.
  using Parcel = std::vector<CachedCall>;

  [[nodiscard]] bool works_too() const;
  [[nodiscard]] std::size_t depth() const;
  [[nodiscard]] Parcel pack();
  [[nodiscard]] order::Call order_for(const Parcel& parcel) const;
  [[nodiscard]] Parcel unpack(Parcel parcel, Reply reply);

  Workers& workers_;
  bool staged_;
  const Evaluator& model_;
  std::deque<CachedCall> urgent_;
  std::deque<CachedCall> plain_;
  /// For each rank, the parcels that it holds, oldest first.
  std::vector<std::deque<Parcel>> held_;
  std::size_t parcels_out_ = 0;
  double seconds_ = 0;
  double answered_ = 0;
  double own_seconds_ = 0;
  double own_parcels_ = 0;
};

}  // namespace shingle::engine

namespace shingle {
SHINGLE_FIELDS(engine::CachedCall, key, answer, question);
}  // namespace shingle
