#include "search/quasi_newton.hpp"

#include <algorithm>
#include <utility>

namespace shingle::kernels {
namespace {

constexpr int most_attempts = 40;
// In nats.
constexpr double least_promise = 1e-12;

}  // namespace

double QuasiNewton::wanted() const {
  return std::max(ahead_.log_density, here_.log_density + 1e-4 * length_ * slope_);
}

void QuasiNewton::learn(const Eigen::VectorXd& step, const Eigen::VectorXd& turn) {
  const double bend = step.dot(turn);
  if (!(bend > 0)) return;
  Eigen::MatrixXd& metric = settings_.metric;
  if (metric.size() == 0)
    metric = Eigen::MatrixXd::Identity(step.size(), step.size()) * (bend / turn.squaredNorm());
  const Eigen::VectorXd expected = metric.lazyProduct(turn) / bend;
  const Eigen::VectorXd half = (1 + turn.dot(expected)) / (2 * bend) * step - expected;
  metric += half.lazyProduct(step.transpose()) + step.lazyProduct(half.transpose());
}

void QuasiNewton::set_out() {
  if (here_.log_density > -infinity) {
    const Eigen::VectorXd step = ahead_.point - here_.point;
    learn(step, here_.gradient - ahead_.gradient);
    reach_ = std::max(reach_, settings_.most_growth * step.norm());
  }
  here_ = std::exchange(ahead_, {});
  if (metric().size() > 0) {
    direction_ = metric().lazyProduct(here_.gradient);
    gain_ = here_.gradient.dot(direction_) / 2;
    if (settings_.most_growth < infinity) direction_ *= std::min(1.0, reach_ / direction_.norm());
  } else {
    const auto [shortest, longest] = settings_.first_step;
    direction_ = std::clamp(here_.gradient.stableNorm(), shortest, longest) *
                 here_.gradient.stableNormalized();
  }
  slope_ = here_.gradient.dot(direction_);
  length_ = 1;
  attempts_ = 0;
  trial_ = here_.point + direction_;
  done_ = gain() < settings_.least_gain || !(slope_ > least_promise);
}

// Shortens the step until it gains enough, or lengthens it while the way stays steep.
bool QuasiNewton::take(double log_density, const Eigen::VectorXd& gradient) {
  bool searching = here_.log_density > -infinity;
  if (log_density >= wanted() && log_density > -infinity && gradient.allFinite()) {
    ahead_ = {trial_, gradient, log_density};
    searching = searching && length_ >= 1 && gradient.dot(direction_) >= 0.9 * slope_;
    length_ *= 4;
  } else {
    searching = searching && ahead_.log_density == -infinity;
    // To the top of the parabola through what is known, within limits.
    const double top =
        slope_ * length_ / (2 * (here_.log_density + slope_ * length_ - log_density));
    length_ *= top > 0.1 ? std::min(top, 0.5) : 0.1;
  }
  if (searching && ++attempts_ < most_attempts && length_ * slope_ > least_promise) {
    trial_ = here_.point + length_ * direction_;
    return false;
  }
  done_ = ahead_.log_density == -infinity;
  if (done_) return false;
  set_out();
  return true;
}

}  // namespace shingle::kernels
