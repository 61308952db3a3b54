#include "model/cancellation.hpp"

namespace shingle {
namespace {

constexpr double seconds_between_shows = 0.1;
// After SIGTERM a launcher allows a second or two, and the last checkpoint needs some of that.
constexpr double longest_urgent_grace = 0.2;

}  // namespace

void Cancellation::accept(const Terms& terms) {
  watch_ = {};
  terms_ = terms;
  noticed_.reset();
  next_show_ = seconds_between_shows;
}

void Cancellation::check() {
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

}  // namespace shingle
