#include <cmath>

#include "kernels/general.hpp"
#include "kernels/packing.hpp"
#include "kernels/shape.hpp"
#include "kernels/transform.hpp"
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
 public:
  RandomWalk(Density density, const std::vector<Parameter>& parameters, const Part& part)
      : density_(density),
        part_(part),
        transform_(transform_for(parameters)),
        dimension_(std::ssize(parameters)),
        usual_scale_(2.38 / std::sqrt(real(dimension_))),
        scale_(usual_scale_ / 4) {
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
    rng.fill_normal(view(noise_));
    shape_.times(noise_, proposal_);
    proposal_ *= scale_;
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
    if (tuned_ < tuning_) adapt(chance, accepted);
    return {.evaluations = inside ? 1 : 0};
  }

  [[nodiscard]] std::int64_t tuning_steps() const override { return 100 + 50 * dimension_; }

  void tune(std::int64_t steps) override {
    tuning_ = steps;
    tuned_ = 0;
    restart_window();
  }

  [[nodiscard]] std::vector<double> save() const override {
    return pack(free_, log_density_, scale_, shape_.correlated, shape_.scales, shape_.lower,
                tuning_, tuned_, accepted_, moments_.count, moments_.mean, moments_.scatter);
  }

  void load(View saved) override {
    unpack(saved, free_, log_density_, scale_, shape_.correlated, shape_.scales, shape_.lower,
           tuning_, tuned_, accepted_, moments_.count, moments_.mean, moments_.scatter);
  }

 private:
  void restart_window() {
    moments_.clear();
    accepted_ = 0;
  }

  void adapt(double chance, bool accepted) {
    // The best acceptance rate falls from 0.44 in one dimension to 0.234 in many.
    const double wanted = 0.234 + 0.206 / real(dimension_);
    scale_ *= std::exp((chance - wanted) / std::pow(1 + moments_.count / 5, 0.7));
    scale_ = std::clamp(scale_, 1e-100, 1e100);
    moments_.add(free_);
    accepted_ += accepted ? 1 : 0;
    ++tuned_;
    for (const double share : {0.1, 0.2, 0.4, 0.8}) {
      if (tuned_ != ceiling(share * real(tuning_)) || accepted_ < 5) continue;
      shape_.blend(moments_, real(accepted_) / real(dimension_), scale_ / usual_scale_);
      scale_ = usual_scale_;
      restart_window();
    }
  }

  Density density_;
  const Part& part_;
  Transform transform_;
  Eigen::Index dimension_;
  std::vector<Eigen::Index> integers_;
  double usual_scale_;

  VectorXd free_ = VectorXd::Zero(dimension_);
  double log_density_ = 0;
  double scale_;
  Shape shape_{dimension_};
  std::int64_t tuning_ = 0;
  std::int64_t tuned_ = 0;
  std::int64_t accepted_ = 0;
  Moments moments_{dimension_};

  VectorXd noise_ = free_;
  VectorXd proposal_ = free_;
  VectorXd candidate_ = free_;
};

}  // namespace

std::unique_ptr<Kernel> random_walk(Density density, const std::vector<Parameter>& parameters,
                                    const Part& part) {
  return std::make_unique<RandomWalk>(density, parameters, part);
}

}  // namespace shingle::kernels
