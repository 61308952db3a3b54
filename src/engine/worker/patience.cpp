#include "engine/worker/patience.hpp"

namespace shingle::engine {
namespace {

constexpr double seconds_between_shows = 0.1;
// After SIGTERM a launcher allows a second or two, and the last checkpoint needs some of that.
constexpr double longest_urgent_grace = 0.2;

thread_local io::Stopwatch since_terms;
thread_local double seconds_in_terms = infinity;

}  // namespace

bool stop_is_due() { return stop_signalled || since_terms.seconds() >= seconds_in_terms; }

void Patience::accept(const order::Terms& terms) {
  since_terms = {};
  seconds_in_terms = terms.seconds_left;
  watch_ = {};
  terms_ = terms;
  noticed_.reset();
  next_show_ = seconds_between_shows;
}

void Patience::check() {
  const double now = watch_.seconds();
  if (show_ && now >= next_show_) {
    next_show_ = now + seconds_between_shows;
    show_();
  }
  if (!stop_signalled && now < terms_.seconds_left) return;
  if (!noticed_) noticed_ = now;
  const double grace =
      std::min(terms_.grace_seconds, stop_urgent ? longest_urgent_grace : infinity);
  if (now - *noticed_ > grace) throw Abandoned{};
}

}  // namespace shingle::engine
