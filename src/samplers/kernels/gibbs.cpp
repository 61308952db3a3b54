#include "samplers/kernels/gibbs.hpp"

#include <algorithm>
#include <cmath>

#include "math/stats/numeric.hpp"
#include "samplers/kernels/packing.hpp"
#include "samplers/kernels/walker.hpp"
#include "samplers/nuts/nuts.hpp"
#include "search/laplace.hpp"

namespace shingle::kernels {
namespace {

// Labels have no order, and a range may have mass at both ends, so some proposals come from
// anywhere in it.
constexpr double share_from_anywhere = 0.2;
// The best for one coordinate.
constexpr double integer_acceptance = 0.44;
// Jumps of one remain however far a reach shrinks, so it need not shrink further.
constexpr Interval reaches{0.1, 1e15};
// For one step in so many of the first warm-up the integers keep their scattered starts, while the
// reals settle to suit them. Otherwise all chains would drop to the same values at once, and agree.
constexpr std::int64_t held_share = 3;
// A range may be endless or far too wide, so half of those are jumps of up to so many doublings.
constexpr double far_doublings = 10;
// The joint move helps among few parameters only, so more do not lengthen its warm-up.
constexpr Eigen::Index most_jointly_tuned = 8;

bool is_free_real(const Parameter& parameter) { return !parameter.integer && !is_fixed(parameter); }

class Gibbs final : public Kernel {
  template <class Self>
  static auto state_of(Self& self) {
    return std::tuple_cat(
        std::tie(self.log_density_, self.reaches_, self.tuning_, self.tuned_, self.held_),
        Walker::state_of(self.reals_), Walker::state_of(self.all_));
  }

 public:
  explicit Gibbs(const Materials& from)
      : model_(from.model), part_(from.part), reals_(from, is_free_real), all_(from, is_free) {
    for (std::size_t i = 0;
         const Parameter& parameter : narrowed(from.model.about().parameters, part_)) {
      if (is_free_integer(parameter)) integers_.push_back(i);
      ++i;
    }
    reaches_.assign(integers_.size(), 1);
    if (from.model.about().has_gradient && reals_.dimension() > 0) nuts_ = nuts.make(from);
  }

  void place(View x) override { log_density_ = model_.log_density(x); }

  Step step(MutableView x, Rng& rng) override {
    Step done;
    if (held_ > 0 && tuned_ == 0) settle_reals(x);
    const bool sweeps = held_ == 0 || reals_.dimension() == 0;
    held_ = std::max<std::int64_t>(0, held_ - 1);
    for (std::size_t k = 0; sweeps && k < integers_.size(); ++k) move_one(k, x, rng);
    for (std::size_t pair = 0; sweeps && pair < integers_.size() / 2; ++pair) move_pair(x, rng);
    if (nuts_) {
      nuts_->place(x);
      done = nuts_->step(x, rng);
      log_density_ = model_.log_density(x);
    } else {
      walk(reals_, reals_.dimension(), x, rng);
    }
    walk(all_, sweeps && all_.dimension() > 1 ? 1 : 0, x, rng);
    tuned_ = std::min(tuned_ + 1, tuning_);
    return done;
  }

  [[nodiscard]] std::int64_t tuning_steps() const override {
    return std::max<std::int64_t>(nuts_ ? nuts_->tuning_steps() : 0,
                                  100 + 50 * std::min(all_.dimension(), most_jointly_tuned));
  }

  void tune(std::int64_t steps) override {
    if (tuning_ == 0) held_ = steps / held_share;
    tuning_ = steps;
    tuned_ = 0;
    if (nuts_) nuts_->tune(steps);
    reals_.walk().tune(steps * reals_.dimension());
    all_.walk().tune(steps - (reals_.dimension() > 0 ? held_ : 0));
  }

  [[nodiscard]] std::vector<double> save() const override {
    const std::vector<double> of_nuts = nuts_ ? nuts_->save() : std::vector<double>();
    return pack(std::tuple_cat(state_of(*this), std::tie(of_nuts)));
  }
  void load(View saved) override {
    take(saved, state_of(*this));
    if (nuts_) nuts_->load(saved);
  }

 private:
  /// A short warm-up would not find a narrow spike by itself.
  void settle_reals(MutableView x) {
    const Transform transform(model_.about().parameters, is_free_real);
    UnconstrainedDensity density(model_, transform);
    density.hold(x);
    std::vector<double> point(transform.size());
    transform.from_box(x, point);
    ascend_each(density, point);
    std::vector<double> settled(x.begin(), x.end());
    transform.to_box(point, settled);
    if (!part_.contains(settled)) return;
    std::ranges::copy(settled, x.begin());
    place(x);
  }

  /// Metropolis's test of the proposal that x holds. The caller undoes one that fails.
  bool accepts(View x, Rng& rng) {
    if (!part_.contains(x)) return false;
    const double proposed = model_.log_density(x);
    if (!(std::log(rng.uniform()) < proposed - log_density_)) return false;
    log_density_ = proposed;
    return true;
  }

  void move_one(std::size_t k, MutableView x, Rng& rng) {
    double& value = x[integers_[k]];
    const double before = value;
    const Interval range = part_.range(integers_[k]);
    const double values = range.upper - range.lower + 1;
    if (rng.uniform() < share_from_anywhere) {
      value = std::isfinite(values) && rng.uniform() < 0.5
                  ? range.lower + std::floor(values * rng.uniform())
                  : before + std::round(std::exp2(far_doublings * rng.uniform()) *
                                        std::max(1.0, reaches_[k]) * rng.normal());
      if (value != before && !accepts(x, rng)) value = before;
      return;
    }
    const double jump = reaches_[k] * rng.normal();
    value += std::copysign(1 + std::floor(std::abs(jump)), jump);
    const bool accepted = accepts(x, rng);
    if (!accepted) value = before;
    if (tuned_ == tuning_) return;
    const double change =
        ((accepted ? 1 : 0) - integer_acceptance) / std::sqrt(1 + real(tuned_) / 5);
    reaches_[k] = std::clamp(reaches_[k] * std::exp(change), reaches.lower, reaches.upper);
  }

  /// Passes a unit from one to another, for integers that stand in for each other.
  void move_pair(MutableView x, Rng& rng) {
    const std::size_t one = rng.below(integers_.size());
    const std::size_t other = (one + 1 + rng.below(integers_.size() - 1)) % integers_.size();
    --x[integers_[one]];
    ++x[integers_[other]];
    if (accepts(x, rng)) return;
    ++x[integers_[one]];
    --x[integers_[other]];
  }

  void walk(Walker& walker, Eigen::Index steps, MutableView x, Rng& rng) {
    if (steps > 0) walker.place(x, log_density_);
    for (Eigen::Index step = 0; step < steps; ++step) {
      const Walker::Tried tried = walker.step(x, rng);
      if (tried.accepted) log_density_ = tried.log_density;
    }
  }

  const Evaluator& model_;
  const Part& part_;
  std::vector<std::size_t> integers_;
  /// For each of them, the scale of its jumps.
  std::vector<double> reaches_;
  Walker reals_;
  Walker all_;
  std::unique_ptr<Kernel> nuts_;
  double log_density_ = 0;
  std::int64_t tuning_ = 0;
  std::int64_t tuned_ = 0;
  std::int64_t held_ = 0;
};

}  // namespace

const General gibbs{.name = "gibbs",
                    .suits =
                        [](const detail::Description& about) {
                          return !about.estimated &&
                                 std::ranges::any_of(about.parameters, &Parameter::integer);
                        },
                    .make = [](const Materials& from) -> std::unique_ptr<Kernel> {
                      return std::make_unique<Gibbs>(from);
                    },
                    .uses_gradient = true};

}  // namespace shingle::kernels
