#include "samplers/nuts/adaptation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "math/stats/numeric.hpp"
#include "samplers/kernels/packing.hpp"

namespace shingle::kernels {
namespace {

// Lower than is usual, since a step that is too long for some place is halved there.
constexpr double target_acceptance = 0.65;
// The shares of warm-up after which the shape is fitted again. The rest tunes the step size alone.
constexpr std::array window_ends = {0.04, 0.1, 0.2, 0.35, 0.75};
// A first fit needs few draws. One that is to beat a normal approximation needs many more.
constexpr double least_draws_to_fit = 8;
constexpr double least_draws_if_informed = 100;
// So many draws already show if it is off by this factor, as a hierarchy's peak can be.
constexpr double least_draws_to_doubt = 20;
constexpr double most_mismatch = 2;
constexpr std::int64_t steps_if_informed = 64;
constexpr std::int64_t steps_if_uninformed = 250;
// A hierarchy is fitted to so many draws, and its search costs the square of the dimension.
constexpr Eigen::Index least_remembered = 32;
constexpr std::int64_t most_remembered = 300;
constexpr Eigen::Index largest_hierarchy = 1000;
// In units of the scales, once they are known. A longer step is unstable on a normal target. In the
// search for a step size it would toss chains between modes, after which their agreement would mean
// nothing; and on a flat circle it would grow until its place was lost to rounding.
constexpr double longest_step = 2;

}  // namespace

void StepSizeSearch::restart(double step_size) { *this = {.anchor = std::log(2 * step_size)}; }

double StepSizeSearch::next(double acceptance) {
  ++count;
  shortfall += (target_acceptance - acceptance - shortfall) / (count + 10);
  const double log_step = std::clamp(anchor - std::sqrt(count) / 0.05 * shortfall, -200.0, 200.0);
  average += std::pow(count, -0.75) * (log_step - average);
  return std::exp(log_step);
}

Adaptation::Adaptation(Dynamics& dynamics, const Hint& hint)
    : dynamics_(dynamics),
      informed_(!hint.root.empty() && dynamics.dimension() <= largest_dense_dimension),
      scaled_(!hint.scales.empty()),
      step_size_(informed_ ? 0.5 : 0.1) {
  dynamics.shape.start_from(hint);
}

std::int64_t Adaptation::steps_needed() const {
  if (informed_) return steps_if_informed;
  const Eigen::Index dimension = dynamics_.dimension();
  return steps_if_uninformed + (dimension <= largest_dense_dimension ? 3 * dimension : 0);
}

void Adaptation::begin(std::int64_t steps) {
  tuning_ = steps;
  tuned_ = 0;
  remembered_.clear();
  restart_window();
}

void Adaptation::restart_window() {
  draws_.clear();
  gradients_.clear();
  search_.restart(step_size_);
}

void Adaptation::note(Point& here, double acceptance) {
  step_size_ = search_.next(acceptance);
  if (draws_.count > 0) wrap_towards(view(draws_.mean), dynamics_.periods(), view(here.free));
  draws_.add(here.free);
  gradients_.add(here.gradient);
  if (tuned_++ % (1 + tuning_ / most_remembered) == 0) remember(here);
  for (const double share : window_ends) {
    if (tuned_ == ceiling(share * real(tuning_))) end_window(here, share == window_ends.back());
  }
  if (!running()) {
    if (search_.count > 0) step_size_ = std::exp(search_.average);
    remembered_ = {};
  }
  if (scaled_ || !dynamics_.periods().empty()) step_size_ = std::min(step_size_, longest_step);
}

void Adaptation::end_window(Point& here, bool last) {
  if (informed_ && draws_.count >= least_draws_to_doubt) {
    const Eigen::ArrayXd ratios =
        draws_.variances().cwiseSqrt().array() / dynamics_.shape.scales.array();
    informed_ = ratios.maxCoeff() < most_mismatch;
  }
  const double least =
      informed_ ? least_draws_if_informed + 2 * real(dynamics_.dimension()) : least_draws_to_fit;
  if (draws_.count < least) return;
  refit_hierarchy(here, last);
  // A cut confines the draws, yet shows in no gradient. It counts as would a normal of their
  // spread.
  const Eigen::VectorXd variances = draws_.variances();
  for (const auto& [i, range] : dynamics_.cuts())
    gradients_.scatter(i, gradients_.dense() ? i : 0) += (draws_.count - 1) / variances[i];
  dynamics_.shape.fit(draws_, gradients_);
  scaled_ = true;
  step_size_ = std::max(std::exp(search_.average), 0.1);
  restart_window();
}

void Adaptation::remember(Point point) {
  if (dynamics_.dimension() > largest_hierarchy || !dynamics_.periods().empty()) return;
  dynamics_.hierarchy.centre(point.free);
  dynamics_.hierarchy.push_forward(point.free, point.gradient);
  append(remembered_, std::tie(point.free, point.gradient));
}

void Adaptation::refit_hierarchy(Point& here, bool last) {
  const Eigen::Index size = dynamics_.dimension();
  const Eigen::Index count = std::ssize(remembered_) / (2 * size);
  if (count < least_remembered) return;
  // The first may be from far outside the posterior.
  const Eigen::MatrixXd both =
      Eigen::Map<const Eigen::MatrixXd>(remembered_.data(), 2 * size, count)
          .rightCols(count - count / 5)
          .transpose();
  const Hierarchy fitted(both.leftCols(size), both.rightCols(size), dynamics_.cuts());
  // A new one leaves only the remembered draws to fit the shape to, so the last window takes it
  // only if it knows more.
  Hierarchy& hierarchy = dynamics_.hierarchy;
  if (fitted.size() < std::max<std::size_t>(1, hierarchy.size() + (last ? 1 : 0))) return;

  here.log_density -= hierarchy.centre(here.free);
  hierarchy.push_forward(here.free, here.gradient);
  hierarchy = fitted;
  const auto standardise = [&](Point& point) {
    hierarchy.pull_back(point.free, point.gradient);
    hierarchy.standardise(point.free);
  };
  standardise(here);
  Point other = here;
  here.log_density += hierarchy.centre(other.free);

  draws_.clear();
  gradients_.clear();
  for (Eigen::Index row = 0; row < both.rows(); ++row) {
    other.free = both.row(row).head(size);
    other.gradient = both.row(row).tail(size);
    standardise(other);
    draws_.add(other.free);
    gradients_.add(other.gradient);
  }
}

void Adaptation::append_to(std::vector<double>& saved) const {
  append(saved, state_of(*this));
  append(saved, std::tie(informed_, scaled_));
  dynamics_.hierarchy.append_to(saved);
  append(saved, std::tie(remembered_));
}

void Adaptation::take_from(View saved) {
  take(saved, state_of(*this));
  if (saved.empty()) return;
  take(saved, std::tie(informed_, scaled_));
  dynamics_.hierarchy.take_from(saved);
  remembered_.assign(saved.begin(), saved.end());
}

}  // namespace shingle::kernels
