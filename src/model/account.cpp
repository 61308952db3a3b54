#include "model/account.hpp"

namespace shingle {

void BadPoints::note(View x, const Answer& answer) {
  switch (answer.fault) {
    case CallFault::none:
      break;
    case CallFault::infinite:
      ++infinities;
      last_infinity.assign(x.begin(), x.end());
      [[fallthrough]];
    case CallFault::nan:
      if (nans++ == 0) first_nan.assign(x.begin(), x.end());
      break;
    case CallFault::rejected:
      if (rejections++ == 0) first_rejection = answer.message;
      break;
    default:
      if (failures++ == 0) first_failure = answer.message;
  }
}

void BadPoints::note_refusal(View x, const Answer& answer) {
  // With the usual chains, enough to show a wall that a hundredth of the refusals come from.
  constexpr std::size_t most_points = 32;
  constexpr std::size_t most_numbers = 8192;
  if (!may_be_refusal(answer.log_density)) return;
  const std::size_t room = std::clamp<std::size_t>(most_numbers / x.size(), 1, most_points);
  Evaluation& slot = refused.size() < room ? refused.emplace_back() : refused[refusals % room];
  ++refusals;
  slot.point.assign(x.begin(), x.end());
  slot.log_density = answer.failed() ? unknown : answer.log_density;
}

void BadPoints::note_draw(View x, const Answer& answer, bool in_bulk) {
  note_refusal(x, answer);
  if (answer.fault == CallFault::failed) return;  // counted with the call
  if (in_bulk) rethrow_fatal(answer);
  // Where only the quantities fail, the density is still known.
  const bool rejected = !answer.failed() && answer.fault != CallFault::none;
  note(x, rejected ? Answer{.fault = CallFault::rejected, .message = answer.message} : answer);
}

BadPoints& BadPoints::operator+=(const BadPoints& other) {
  if (nans == 0) first_nan = other.first_nan;
  if (rejections == 0) first_rejection = other.first_rejection;
  if (other.infinities > 0) last_infinity = other.last_infinity;
  if (failures == 0) first_failure = other.first_failure;
  failures += other.failures;
  nans += other.nans;
  infinities += other.infinities;
  rejections += other.rejections;
  afar += other.afar;
  std::ranges::copy(other.refused, std::back_inserter(refused));
  if (refused.size() > most_refused_points)
    refused.erase(refused.begin(), refused.end() - most_refused_points);
  return *this;
}

void Highest::offer(std::int64_t target, double value, View x) {
  const auto offered = std::pair(target, value);
  const auto held = std::pair(generation, log_density);
  if (may_be_refusal(value) || offered < held ||
      (offered == held && !std::ranges::lexicographical_compare(x, point)))
    return;
  generation = target;
  log_density = value;
  point.assign(x.begin(), x.end());
}

Counts& Counts::operator+=(const Counts& other) {
  steps += other.steps;
  evaluations += other.evaluations;
  sampling_steps += other.sampling_steps;
  divergences += other.divergences;
  bad += other.bad;
  noise = {std::max(noise.particles, other.noise.particles),
           std::max(noise.longest_stall, other.noise.longest_stall)};
  derivations += other.derivations;
  highest.offer(other.highest.generation, other.highest.log_density, other.highest.point);
  return *this;
}

Account& Account::present() {
  if (innermost == nullptr) throw std::logic_error("a model was called outside any account");
  return *innermost;
}

}  // namespace shingle
