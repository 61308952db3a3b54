#include "samplers/nuts/hierarchy.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/kernels/packing.hpp"

namespace shingle::kernels {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// In standard errors: the correlation of a log gradient with a coordinate that is worth a fit.
constexpr double significant = 3;
// A scale is the log of a standard deviation or of a variance, or of their inverses.
constexpr std::array scale_powers = {2.0, 1.0};
// Of the standardised gradient: what a fit leaves unexplained, over what it explains.
constexpr double most_misfit = 1;
constexpr double slight_misfit = 0.02;
constexpr double no_misfit = 1e-8;
// A likelihood that is made of noise would cap the scale, so it must leave at most this of the
// misfit.
constexpr double left_by_likelihood = 0.75;
// A log precision that varies less than this over the draws makes no funnel.
constexpr double least_funnel = 0.25;
// Its few highest values do not count. Under a wide scale the prior can fit any one draw.
constexpr Index draws_per_outlier = 30;

/// An effect's law, given the other coordinates.
struct Conditional {
  Conditional(const Effect& effect, const VectorXd& point) : prior_mean(effect.intercept) {
    for (std::size_t p = 0; p < Effect::most_parents; ++p)
      prior_mean += effect.slopes[p] * point[effect.parents[p]];
    const double prior =
        effect.prior * std::exp(effect.power * (point[effect.scale] - effect.origin));
    precision = prior + effect.data;
    prior_share = prior / precision;
    mean = prior_share * prior_mean + effect.data_pull / precision;
  }

  double prior_mean;
  double precision;
  double prior_share;
  double mean;
};

/// Adds `sign` times what an effect at `value`, with this gradient, does to those of its parents.
void pass_up(const Effect& effect, const Conditional& law, double value, double gradient,
             double sign, VectorXd& gradients) {
  const double share = sign * law.prior_share;
  gradients[effect.scale] +=
      effect.power * share * (gradient * (law.prior_mean - (law.mean + value) / 2) - 0.5);
  for (std::size_t p = 0; p < Effect::most_parents; ++p)
    gradients[effect.parents[p]] += share * effect.slopes[p] * gradient;
}

struct Fitted {
  Effect effect = {};
  std::vector<Index> parents = {};
  double misfit = infinity;
};

/// An effect's gradient is linear in known terms, so weighted least squares finds its law.
class EffectFit {
 public:
  EffectFit(const MatrixXd& draws, const VectorXd& means, const MatrixXd& gradients, Index place,
            Index scale, double power)
      : draws_(draws),
        means_(means),
        gradient_(gradients.col(place)),
        blank_{.place = place, .scale = scale, .power = power, .origin = means_[scale]},
        factors_((power * (draws.col(scale).array() - blank_.origin)).exp()),
        weights_((1 + factors_.array()).inverse()) {}

  /// Each must halve what is left unexplained.
  [[nodiscard]] std::vector<Index> find_parents() const {
    std::vector<Index> parents;
    VectorXd residuals = solve(parents).second;
    while (parents.size() < Effect::most_parents &&
           weighted_square(residuals) > no_misfit * weighted_square(gradient_)) {
      parents.push_back(likeliest_parent(parents, residuals));
      VectorXd fewer = solve(parents).second;
      if (!(2 * weighted_square(fewer) < weighted_square(residuals))) {
        parents.pop_back();
        break;
      }
      residuals = std::move(fewer);
    }
    return parents;
  }

  [[nodiscard]] Fitted with(const std::vector<Index>& parents) && {
    auto [effect, residuals] = solve(parents);
    if (!(effect.prior > 0)) return {};
    weights_ = (effect.prior * factors_.array() + effect.data).inverse();
    std::tie(effect, residuals) = solve(parents);
    // Its misfit is judged by its own precisions, which may be far from the first fit's.
    weights_ = (effect.prior * factors_.array() + effect.data).inverse();
    VectorXd logs = weights_.array().log();
    std::sort(logs.begin(), logs.end());
    logs = logs.cwiseMax(logs[1 + logs.size() / draws_per_outlier]).eval();
    const double funnel = std::sqrt((logs.array() - logs.mean()).square().mean());
    if (!(effect.prior > 0 && funnel > least_funnel)) return {};
    return {effect, parents, weighted_square(residuals)};
  }

 private:
  [[nodiscard]] double weighted_square(const VectorXd& values) const {
    return weights_.dot(values.cwiseAbs2()) / real(values.size());
  }

  /// The terms: the effect and a constant under the prior, its parents, then the likelihood's two.
  [[nodiscard]] MatrixXd terms(const std::vector<Index>& parents) const {
    MatrixXd all(draws_.rows(), std::ssize(parents) + 4);
    const VectorXd own = draws_.col(blank_.place).array() - means_[blank_.place];
    all.col(0) = -factors_.cwiseProduct(own);
    all.col(1) = factors_;
    for (Index c = 2; const Index parent : parents)
      all.col(c++) = factors_.array() * (draws_.col(parent).array() - means_[parent]);
    all.col(all.cols() - 2) = -own;
    all.col(all.cols() - 1).setOnes();
    return all;
  }

  [[nodiscard]] MatrixXd regress(const MatrixXd& on, const MatrixXd& values) const {
    const MatrixXd weighted = weights_.asDiagonal() * on;
    return math::solve_semidefinite(weighted.transpose().lazyProduct(on),
                                    weighted.transpose().lazyProduct(values));
  }

  [[nodiscard]] std::pair<Effect, VectorXd> solve(const std::vector<Index>& parents) const {
    const MatrixXd all = terms(parents);
    VectorXd fit = regress(all, gradient_);
    const Index of_prior = all.cols() - 2;
    VectorXd flat = VectorXd::Zero(all.cols());
    flat.head(of_prior) = regress(all.leftCols(of_prior), gradient_);
    const auto left = [&](const VectorXd& by) {
      return weighted_square(gradient_ - all.lazyProduct(by));
    };
    if (!(fit[of_prior] > no_misfit * fit[0] && left(fit) < left_by_likelihood * left(flat)))
      fit = flat;
    Effect effect = blank_;
    effect.prior = fit[0];
    effect.intercept = means_[effect.place] + fit[1] / fit[0];
    effect.parents.fill(effect.scale);
    for (std::size_t p = 0; p < parents.size(); ++p) {
      effect.parents[p] = parents[p];
      effect.slopes[p] = fit[static_cast<Index>(p) + 2] / fit[0];
      effect.intercept -= effect.slopes[p] * means_[parents[p]];
    }
    effect.data = fit[of_prior];
    effect.data_pull = fit[of_prior + 1] + effect.data * means_[effect.place];
    return {effect, gradient_ - all.lazyProduct(fit)};
  }

  /// The coordinate whose term would explain most of what is left.
  [[nodiscard]] Index likeliest_parent(const std::vector<Index>& parents,
                                       const VectorXd& residuals) const {
    const MatrixXd known = terms(parents);
    MatrixXd further = factors_.asDiagonal() * (draws_.rowwise() - means_.transpose());
    further -= known.lazyProduct(regress(known, further));
    Index best = blank_.scale;
    double most = 0;
    for (Index k = 0; k < further.cols(); ++k) {
      if (k == blank_.place || std::ranges::count(parents, k) > 0) continue;
      const VectorXd term = further.col(k);
      const double gain =
          square(weights_.dot(term.cwiseProduct(residuals))) / weighted_square(term);
      if (gain > most) std::tie(most, best) = std::pair(gain, k);
    }
    return best;
  }

  const MatrixXd& draws_;
  const VectorXd& means_;
  VectorXd gradient_;
  Effect blank_;
  VectorXd factors_;
  VectorXd weights_;
};

MatrixXd unit_columns(const MatrixXd& values) {
  return (values.rowwise() - values.colwise().mean()).colwise().normalized();
}

/// Effects come in groups, so what explains one is tried on all the others.
class EffectSearch {
 public:
  EffectSearch(const MatrixXd& draws, const MatrixXd& gradients)
      : draws_(draws), gradients_(gradients), fits_(static_cast<std::size_t>(draws.cols())) {}

  /// The best first.
  [[nodiscard]] std::vector<Fitted> effects() && {
    // A gradient is as large as its coordinate's scale is small, which points to what sets that.
    const MatrixXd positions = unit_columns(draws_);
    const MatrixXd steepness = unit_columns(gradients_.array().abs().log());
    for (Index i = 0; i < draws_.cols(); ++i) {
      if (fit_of(i).misfit < slight_misfit) continue;
      VectorXd correlations = positions.transpose() * steepness.col(i);
      correlations = correlations.array().isFinite().select(correlations, 0);
      correlations[i] = 0;
      Index scale = 0;
      if (correlations.cwiseAbs().maxCoeff(&scale) * std::sqrt(real(draws_.rows())) > significant &&
          search(i, scale, correlations[scale]))
        try_on_all(Fitted(fit_of(i)));
    }
    std::erase_if(fits_, [](const Fitted& fit) { return !(fit.misfit < most_misfit); });
    std::ranges::stable_sort(fits_, {}, &Fitted::misfit);
    return std::move(fits_);
  }

 private:
  Fitted& fit_of(Index i) { return fits_[static_cast<std::size_t>(i)]; }

  bool keep_if_better(Index i, Fitted fitted) {
    if (!(fitted.misfit < std::min(most_misfit, fit_of(i).misfit / 2))) return false;
    fit_of(i) = std::move(fitted);
    return true;
  }

  bool search(Index i, Index scale, double sign) {
    bool better = false;
    for (const double power : scale_powers) {
      EffectFit fit(draws_, means_, gradients_, i, scale, std::copysign(power, sign));
      const std::vector<Index> parents = fit.find_parents();
      better = keep_if_better(i, std::move(fit).with(parents)) || better;
    }
    return better;
  }

  void try_on_all(const Fitted& like) {
    const Effect& effect = like.effect;
    for (Index i = 0; i < draws_.cols(); ++i) {
      if (fit_of(i).misfit < slight_misfit || i == effect.scale ||
          std::ranges::count(like.parents, i) > 0)
        continue;
      keep_if_better(
          i,
          EffectFit(draws_, means_, gradients_, i, effect.scale, effect.power).with(like.parents));
    }
  }

  const MatrixXd& draws_;
  const MatrixXd& gradients_;
  VectorXd means_ = draws_.colwise().mean();
  std::vector<Fitted> fits_;
};

template <class SomeEffect>
auto numbers_of(SomeEffect& e) {
  static_assert(Effect::most_parents == 3);
  return std::tie(e.place, e.scale, e.power, e.origin, e.prior, e.intercept, e.parents[0],
                  e.parents[1], e.parents[2], e.slopes[0], e.slopes[1], e.slopes[2], e.data,
                  e.data_pull);
}

}  // namespace

// No effect is another's parent, so the map and its gradient need no order.
Hierarchy::Hierarchy(const MatrixXd& draws, const MatrixXd& gradients, std::span<const Cut> cuts) {
  enum Use : int { none, as_effect, as_parent };
  Eigen::VectorXi uses = Eigen::VectorXi::Constant(draws.cols(), none);
  for (const Cut& cut : cuts) uses[cut.coordinate] = as_parent;
  for (const auto& [effect, parents, misfit] : EffectSearch(draws, gradients).effects()) {
    if (uses[effect.place] != none || uses[effect.scale] == as_effect ||
        std::ranges::any_of(parents, [&](Index p) { return uses[p] == as_effect; }))
      continue;
    uses[effect.place] = as_effect;
    uses[effect.scale] = as_parent;
    for (const Index parent : parents) uses[parent] = as_parent;
    effects_.push_back(effect);
  }
}

double Hierarchy::centre(VectorXd& point) const {
  double log_jacobian = 0;
  for (const Effect& effect : effects_) {
    const Conditional law(effect, point);
    point[effect.place] = law.mean + point[effect.place] / std::sqrt(law.precision);
    log_jacobian -= std::log(law.precision) / 2;
  }
  return log_jacobian;
}

void Hierarchy::standardise(VectorXd& point) const {
  for (const Effect& effect : effects_) {
    const Conditional law(effect, point);
    point[effect.place] = (point[effect.place] - law.mean) * std::sqrt(law.precision);
  }
}

void Hierarchy::pull_back(const VectorXd& centred, VectorXd& gradient) const {
  for (const Effect& effect : effects_) {
    const Conditional law(effect, centred);
    pass_up(effect, law, centred[effect.place], gradient[effect.place], 1, gradient);
    gradient[effect.place] /= std::sqrt(law.precision);
  }
}

void Hierarchy::push_forward(const VectorXd& centred, VectorXd& gradient) const {
  for (const Effect& effect : effects_) {
    const Conditional law(effect, centred);
    gradient[effect.place] *= std::sqrt(law.precision);
    pass_up(effect, law, centred[effect.place], gradient[effect.place], -1, gradient);
  }
}

void Hierarchy::append_to(std::vector<double>& saved) const {
  saved.push_back(real(effects_.size()));
  for (const Effect& effect : effects_) append(saved, numbers_of(effect));
}

void Hierarchy::take_from(View& saved) {
  std::size_t count = 0;
  take(saved, std::tie(count));
  effects_.clear();
  while (effects_.size() < count) take(saved, numbers_of(effects_.emplace_back()));
}

}  // namespace shingle::kernels
