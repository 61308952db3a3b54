#include <cmath>

#include "kernels/packing.hpp"
#include "kernels/random_walk.hpp"
#include "kernels/transform.hpp"
#include "kernels/walk.hpp"
#include "stats/numeric.hpp"

namespace shingle::kernels {
namespace {

using Eigen::VectorXd;

Transform transform_for(const std::vector<Parameter>& parameters) {
  std::vector<Interval> ranges;
  ranges.reserve(parameters.size());
  for (const Parameter& parameter : parameters) {
    ranges.push_back(parameter.integer ? Interval{} : parameter.range);
  }
  return Transform(std::move(ranges));
}

class RandomWalk final : public Kernel {
  template <class Self>
  static auto state_of(Self& self) {
    return std::tuple_cat(std::tie(self.free_, self.log_density_), Walk::state_of(self.walk_));
  }

 public:
  RandomWalk(Density density, const std::vector<Parameter>& parameters, const Part& part)
      : density_(density),
        part_(part),
        transform_(transform_for(parameters)),
        dimension_(std::ssize(parameters)) {
    for (Eigen::Index i = 0; const Parameter& parameter : parameters) {
      if (parameter.integer) integers_.push_back(i);
      ++i;
    }
  }

  void place(View x) override {
    transform_.from_box(x, view(free_));
    log_density_ = transform_.to_box(view(free_), view(candidate_)) + density_(x);
  }

  Step step(MutableView x, Rng& rng) override {
    walk_.draw_jump(proposal_, rng);
    for (const Eigen::Index i : integers_) proposal_[i] = std::round(proposal_[i]);
    proposal_ += free_;

    const double log_jacobian = transform_.to_box(view(proposal_), view(candidate_));
    const bool inside = log_jacobian > -infinity && part_.contains(view(candidate_));
    const double proposed = inside ? log_jacobian + density_(view(candidate_)) : -infinity;
    const double chance = inside ? std::exp(std::min(0.0, proposed - log_density_)) : 0;
    const bool accepted = rng.uniform() < chance;
    if (accepted) {
      free_.swap(proposal_);
      log_density_ = proposed;
      std::ranges::copy(candidate_, x.begin());
    }
    if (walk_.tuning()) {
      walk_.note_chance(chance);
      walk_.note_position(free_, accepted);
    }
    return {.evaluations = inside ? 1 : 0};
  }

  [[nodiscard]] std::int64_t tuning_steps() const override { return 100 + 50 * dimension_; }
  void tune(std::int64_t steps) override { walk_.tune(steps); }
  [[nodiscard]] std::vector<double> save() const override { return pack(state_of(*this)); }
  void load(View saved) override { unpack(saved, state_of(*this)); }

 private:
  Density density_;
  const Part& part_;
  Transform transform_;
  Eigen::Index dimension_;
  std::vector<Eigen::Index> integers_;

  VectorXd free_ = VectorXd::Zero(dimension_);
  double log_density_ = 0;
  // The best acceptance rate falls from 0.44 in one dimension to 0.234 in many.
  Walk walk_{dimension_, 0.234 + 0.206 / real(dimension_)};

  VectorXd proposal_ = free_;
  VectorXd candidate_ = free_;
};

}  // namespace

const General random_walk{
    .name = "random-walk",
    .suits = [](const detail::Description& about) { return !about.estimated; },
    .make = [](const Materials& from) -> std::unique_ptr<Kernel> {
      return std::make_unique<RandomWalk>(from.density, from.about.parameters, from.part);
    }};

}  // namespace shingle::kernels
