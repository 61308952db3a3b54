#include "search/quasi_newton.hpp"

#include <algorithm>
#include <utility>

namespace shingle::kernels {
namespace {

constexpr int most_attempts = 40;
// In nats.
constexpr double least_promise = 1e-12;
// For a line search with no gradients, as shares of its last step: where the top may lie for it to
// end, and how far the next step may differ.
constexpr Interval near_top{0.6, 1.6};
constexpr Interval plain_changes{0.1, 3};
constexpr int most_plain_attempts = 12;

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

double QuasiNewton::length_to_top(double log_density) const {
  return slope_ * length_ / (2 * (here_.log_density + slope_ * length_ - log_density));
}

std::optional<double> QuasiNewton::take(double log_density) {
  const bool rose = log_density > best().log_density;
  if (rose) ahead_ = {trial_, {}, log_density};
  const bool found = ahead_.log_density > -infinity;
  const double top = length_to_top(log_density);
  const bool settled =
      here_.log_density == -infinity || (found && (!rose || near_top.contains(top)));
  if (!settled && ++attempts_ < most_plain_attempts) {
    length_ *=
        top < 0 ? plain_changes.upper : std::clamp(top, plain_changes.lower, plain_changes.upper);
    trial_ = here_.point + length_ * direction_;
    return {};
  }
  done_ = !found;
  if (done_) return {};
  trial_ = ahead_.point;
  return ahead_.log_density;
}

void QuasiNewton::arrive(double log_density, const Eigen::VectorXd& gradient) {
  ahead_ = {trial_, gradient, log_density};
  set_out();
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
    const double top = length_to_top(log_density);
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
