#include "models/linear_gaussian/linear_gaussian.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "math/simd/math.hpp"
#include "models/step_kernel.hpp"

namespace shingle::linear_gaussian {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using models::as_mutable;
using models::as_vector;

namespace {

/// Of a normal density at its mean.
double log_height(const MatrixXd& precision) {
  return models::lower_root(precision / (2 * std::numbers::pi)).diagonal().array().log().sum();
}

}  // namespace

LinearGaussian::LinearGaussian(const Series& series, std::size_t revealed)
    : series_(series),
      observations_(std::span(series.observations).first(revealed)),
      coupling_(series.noise_precision * series.transition),
      noise_(series.first_mean) {
  const Quadratic nothing{MatrixXd::Zero(noise_.size(), noise_.size()),
                          VectorXd::Zero(noise_.size())};
  evidence_.push_back(nothing);
  for (const Observation& seen : observations_) {
    const auto t = static_cast<std::size_t>(seen.time);
    if (t >= evidence_.size()) evidence_.resize(t + 1, nothing);
    const auto loadings = as_vector(seen.loadings);
    for (Eigen::Index j = 0; j < loadings.size(); ++j) {
      if (loadings[j] != 0) evidence_[t].precision.col(j) += loadings[j] / seen.variance * loadings;
    }
    evidence_[t].pull += seen.value / seen.variance * loadings;
    data_constant_ -=
        (seen.value * seen.value / seen.variance + std::log(2 * std::numbers::pi * seen.variance)) /
        2;
  }
  diagonal_ = evidence_;
  diagonal_[0].precision += series.first_precision;
  diagonal_[0].pull += series.first_precision * series.first_mean;
  const MatrixXd onward = series.transition.transpose() * coupling_;
  for (std::size_t t = 1; t < diagonal_.size(); ++t) {
    diagonal_[t - 1].precision += onward;
    diagonal_[t].precision += series.noise_precision;
  }
  constant_ = data_constant_ + log_height(series.first_precision) -
              series.first_mean.dot(series.first_precision * series.first_mean) / 2 +
              static_cast<double>(diagonal_.size() - 1) * log_height(series.noise_precision);
  slope_.resize(dimension());
}

double LinearGaussian::log_density(View x) const { return log_density_and_gradient(x, slope_); }

double LinearGaussian::log_density_and_gradient(View x, MutableView gradient) const {
  const auto state = [&](std::size_t t) { return as_vector(x.subspan(t * width(), width())); };
  double total = constant_;
  for (std::size_t t = 0; t < diagonal_.size(); ++t) {
    auto slope = as_mutable(gradient.subspan(t * width(), width()));
    slope = diagonal_[t].pull;
    slope.noalias() -= diagonal_[t].precision * state(t);
    if (t > 0) slope.noalias() += coupling_ * state(t - 1);
    if (t + 1 < diagonal_.size()) slope.noalias() += coupling_.transpose() * state(t + 1);
    total += (slope + diagonal_[t].pull).dot(state(t)) / 2;
  }
  return total;
}

std::vector<Parameter> LinearGaussian::parameters() const {
  std::vector<Parameter> all;
  all.reserve(dimension());
  for (std::size_t i = 0; i < dimension(); ++i)
    all.push_back({fmt::format("x[{},{}]", i / width() + 1, i % width() + 1)});
  return all;
}

std::vector<LinearGaussian::Conditional> LinearGaussian::conditionals(bool exact) const {
  std::vector<Conditional> all(diagonal_.size());
  for (std::size_t t = all.size(); t-- > 0;) {
    Quadratic here = diagonal_[t];
    const bool last = t + 1 == all.size();
    if (exact && !last) {  // the later times are integrated out
      here.precision -= coupling_.transpose() * all[t + 1].from_before;
      here.pull += coupling_.transpose() * all[t + 1].mean;
    }
    all[t].root = models::inverse_root(here.precision).transpose();
    const MatrixXd covariance = all[t].root * all[t].root.transpose();
    all[t].mean = covariance * here.pull;
    if (t > 0) all[t].from_before = covariance * coupling_;
    if (!exact && !last) all[t].from_after = covariance * coupling_.transpose();
  }
  return all;
}

void LinearGaussian::draw(const Conditional& given, std::size_t t, MutableView x, Rng& rng) const {
  const auto state = [&](std::size_t at) { return as_mutable(x.subspan(at * width(), width())); };
  rng.fill_normal({noise_.data(), width()});
  state(t) = given.mean;
  state(t).noalias() += given.root * noise_;
  if (given.from_before.size() > 0) state(t).noalias() += given.from_before * state(t - 1);
  if (given.from_after.size() > 0) state(t).noalias() += given.from_after * state(t + 1);
}

std::vector<KernelChoice> LinearGaussian::kernels() const {
  const KernelChoice exact =
      models::stateless("exact", [this](const Part&, MutableView x, Rng& rng) {
        if (forward_.empty()) forward_ = conditionals(true);
        for (std::size_t t = 0; t < forward_.size(); ++t) draw(forward_[t], t, x, rng);
        return Step{};
      });
  // Draws from the whole space would seldom land in a part, so parts get the general kernel.
  return {
      {exact.name, [exact](const Part& part) { return part.whole() ? exact.make(part) : nullptr; }},
      models::stateless("paper", [this](const Part&, MutableView x, Rng& rng) {
        if (gibbs_.empty()) gibbs_ = conditionals(false);
        const std::size_t t = rng.below(gibbs_.size());
        draw(gibbs_[t], t, x, rng);
        return Step{};
      })};
}

Change LinearGaussian::since(const LinearGaussian& earlier) const {
  const std::size_t known = earlier.evidence_.size();
  // Without one of its rows the posterior is wider than the samples reach, which no weight mends.
  auto place = observations_.begin();
  for (const Observation& seen : earlier.observations_) {
    place = std::find(place, observations_.end(), seen);
    if (place == observations_.end()) return Change::restart();
    ++place;
  }
  std::vector<std::pair<std::size_t, Quadratic>> news;
  for (std::size_t t = 0; t < evidence_.size(); ++t) {
    Quadratic added = evidence_[t];
    if (t < known)
      added = {added.precision - earlier.evidence_[t].precision,
               added.pull - earlier.evidence_[t].pull};
    if (!added.precision.isZero(0) || !added.pull.isZero(0)) news.emplace_back(t, std::move(added));
  }
  auto log_ratio = [news = std::move(news), size = width(),
                    constant = data_constant_ - earlier.data_constant_](View x) {
    double total = constant;
    for (const auto& [t, added] : news) {
      const View state = x.subspan(t * size, size);
      total += simd::dot({added.pull.data(), size}, state) -
               simd::bilinear(state, {added.precision.data(), size * size}, state) / 2;
    }
    return total;
  };
  if (known == evidence_.size()) return Change::reweight(std::move(log_ratio));

  const Conditional by_state_equation{
      VectorXd::Zero(noise_.size()), series_.transition, {}, series_.noise_root};
  return Change::transit(
      [this, known, by_state_equation, log_ratio](View from, MutableView to, Rng& rng) {
        std::ranges::copy(from, to.begin());
        for (std::size_t t = known; t < evidence_.size(); ++t) draw(by_state_equation, t, to, rng);
        return log_ratio(to);
      });
}

}  // namespace shingle::linear_gaussian
