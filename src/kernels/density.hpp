#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include <shingle/detail/target.hpp>

namespace shingle::kernels {

/// A crash, an exit, an exception or a call past its time limit, in a model that is isolated.
class Failure : public Rejection {
 public:
  using Rejection::Rejection;
};

/// What a model gave at a point.
struct Evaluation {
  std::vector<double> point;
  /// NaN if it failed there.
  double log_density = -infinity;
  std::vector<double> quantities = {};
};

/// Whether a log density may stand for zero: many models give a huge negative number for that.
[[nodiscard]] inline bool may_be_refusal(double log_density) { return !(log_density > -1e9); }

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
  void note_refusal(View x, double log_density);
  [[nodiscard]] BadPoints only_failures() const {
    BadPoints some;
    some.failures = failures;
    some.first_failure = first_failure;
    return some;
  }
  void note_failure(std::string_view cause) {
    if (failures++ == 0) first_failure = cause;
  }
  void note_nan(View x) {
    if (nans++ == 0) first_nan.assign(x.begin(), x.end());
  }
};

/// Warm-up chooses no more than this.
inline constexpr std::int64_t most_particles = 16384;

/// What the chains have found of an estimated likelihood.
struct Noise {
  std::int64_t particles = 0;
  /// The longest run of rejections after warm-up.
  std::int64_t longest_stall = 0;
};

/// A target's density with failures and Rejection counted and turned into -infinity.
class Density {
 public:
  Density(const detail::Target& target, BadPoints& bad) : target_(&target), bad_(&bad) {}

  [[nodiscard]] const detail::Target& model() const { return *target_; }
  [[nodiscard]] BadPoints& bad_points() const { return *bad_; }
  double operator()(View x) const;
  double operator()(View x, MutableView gradient) const;
  double estimate(MutableView x, std::size_t particles, Rng& rng) const {
    return guard(x, [&] { return target_->estimate(x, particles, rng); });
  }

  /// The same treatment for any other log density or ratio at x.
  template <class Evaluate>
  double guard(View x, const Evaluate& evaluate) const {
    const double value = counted(x, evaluate);
    return std::isnan(value) ? -infinity : value;
  }

  /// The same for one that is -infinity only where the density is, so that x is kept if it is.
  template <class Evaluate>
  double guard_density(View x, const Evaluate& evaluate) const {
    const double value = counted(x, evaluate);
    if (!may_be_refusal(value)) return value;
    bad_->note_refusal(x, value);
    return std::isnan(value) ? -infinity : value;
  }

 private:
  /// NaN for any failure.
  template <class Evaluate>
  double counted(View x, const Evaluate& evaluate) const {
    try {
      const double value = evaluate();
      if (value < infinity) return value;
      bad_->note_nan(x);
      if (value == infinity) {
        ++bad_->infinities;
        bad_->last_infinity.assign(x.begin(), x.end());
      }
    } catch (const Failure& failure) {
      bad_->note_failure(failure.what());
    } catch (const Rejection& rejection) {
      if (bad_->rejections++ == 0) bad_->first_rejection = rejection.what();
      return -infinity;
    }
    return std::numeric_limits<double>::quiet_NaN();
  }

  const detail::Target* target_;
  BadPoints* bad_;
};

}  // namespace shingle::kernels
