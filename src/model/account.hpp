// Where calls of the model are counted, and held to a budget.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "model/answers.hpp"

namespace shingle {

/// Of all the chains together.
inline constexpr std::size_t most_refused_points = 256;

/// The points at which a model gave no usable density, and the first of each kind.
struct BadPoints {
  std::int64_t nans = 0;
  std::vector<double> first_nan;
  std::int64_t rejections = 0;
  std::string first_rejection;
  /// Those of the NaNs that were +infinity, and the last of them.
  std::int64_t infinities = 0;
  std::vector<double> last_infinity;
  /// They are not among the rejections.
  std::int64_t failures = 0;
  std::string first_failure;
  /// The NaNs and failures that were met in warm-up, which goes far from the mass.
  std::int64_t afar = 0;
  /// Some of the latest points where the present target was zero or failed, and the count of all.
  std::vector<Evaluation> refused;
  std::size_t refusals = 0;

  /// Whether the model may fail where there is mass.
  [[nodiscard]] bool fails_nearby() const { return nans + failures > afar; }
  /// Counts the answer's fault, if it has one.
  void note(View x, const Answer& answer);
  /// Keeps the point, if the answer may stand for zero.
  void note_refusal(View x, const Answer& answer);
  /// Both, for a proposal's draw whose call has been counted. Its tails reach where no chain would,
  /// so an exception ends the run only `in_bulk`.
  void note_draw(View x, const Answer& answer, bool in_bulk);
  BadPoints& operator+=(const BadPoints& other);
};

/// Warm-up chooses no more than this.
inline constexpr std::int64_t most_particles = 16384;

/// What the chains have found of an estimated likelihood.
struct Noise {
  std::int64_t particles = 0;
  /// The longest run of rejections after warm-up.
  std::int64_t longest_stall = 0;
};

/// The point with the highest density, on the latest target that has one.
struct Highest {
  std::int64_t generation = -1;
  double log_density = -infinity;
  std::vector<double> point = {};

  /// Ties are settled by the points, so that the order of the offers does not matter.
  void offer(std::int64_t target, double value, View x);
};

/// Calls of the two costly parts of a model. A budget holds for each.
struct Calls {
  static constexpr std::int64_t unlimited = std::int64_t{1} << 60U;

  /// Of the density or the likelihood.
  std::int64_t evaluations = unlimited;
  /// Of the derived quantities, if an event depends on them.
  std::int64_t derivations = unlimited;

  [[nodiscard]] std::int64_t least() const { return std::min(evaluations, derivations); }
  [[nodiscard]] Calls share(std::size_t takers) const {
    const auto count = static_cast<std::int64_t>(takers);
    return {evaluations / count, derivations / count};
  }
  friend Calls operator+(Calls one, Calls other) {
    return {one.evaluations + other.evaluations, one.derivations + other.derivations};
  }
  friend Calls operator-(Calls one, Calls other) {
    return {one.evaluations - other.evaluations, one.derivations - other.derivations};
  }
};

struct Counts {
  std::int64_t steps = 0;
  std::int64_t evaluations = 0;
  /// Steps after warm-up, and how many of those diverged.
  std::int64_t sampling_steps = 0;
  std::int64_t divergences = 0;
  BadPoints bad = {};
  Noise noise = {};
  std::int64_t derivations = 0;
  Highest highest = {};

  [[nodiscard]] Calls made() const { return {evaluations, derivations}; }
  /// A point at which both parts are called counts once.
  [[nodiscard]] std::int64_t calls() const { return std::max(evaluations, derivations); }
  Counts& operator+=(const Counts& other);
};

/// Thrown in place of a call that the budget does not allow. It is no std::exception, so that
/// nothing takes it for a fault of the model.
struct OutOfCalls {};

/// While one exists, the calls on this thread are charged to it. The innermost counts.
class Account {
 public:
  /// `counts` may rise to `limit`.
  Account(Counts& counts, Calls limit)
      : counts_(counts), limit_(limit), outer_(std::exchange(innermost, this)) {}
  Account(const Account&) = delete;
  Account& operator=(const Account&) = delete;
  ~Account() { innermost = outer_; }

  [[nodiscard]] static Account& present();

  [[nodiscard]] Counts& counts() const { return counts_; }
  [[nodiscard]] Calls left() const { return limit_ - counts_.made(); }
  void set_limit(Calls limit) { limit_ = limit; }

  /// Throws OutOfCalls, and counts nothing, unless the limit allows them.
  void charge(Calls calls) {
    if ((calls.evaluations > 0 && calls.evaluations > left().evaluations) ||
        (calls.derivations > 0 && calls.derivations > left().derivations))
      throw OutOfCalls{};
    counts_.evaluations += calls.evaluations;
    counts_.derivations += calls.derivations;
  }

 private:
  static inline thread_local Account* innermost = nullptr;

  Counts& counts_;
  Calls limit_;
  Account* outer_;
};

/// For calls that are counted elsewhere, or that only repeat or check others.
class Uncharged {
 private:
  Counts counts_;
  Account account_{counts_, {}};
};

SHINGLE_FIELDS(BadPoints, nans, first_nan, rejections, first_rejection, infinities, last_infinity,
               failures, first_failure, afar, refused, refusals);
SHINGLE_FIELDS(Noise, particles, longest_stall);
SHINGLE_FIELDS(Highest, generation, log_density, point);
SHINGLE_FIELDS(Calls, evaluations, derivations);
SHINGLE_FIELDS(Counts, steps, evaluations, sampling_steps, divergences, bad, noise, derivations,
               highest);

}  // namespace shingle
