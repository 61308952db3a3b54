#include "samplers/population/regression.hpp"

#include <algorithm>
#include <numeric>
#include <optional>

#include "math/linear_algebra.hpp"
#include "math/mixtures/splitting.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

// The features are these powers of each coordinate, the first powers first.
constexpr Index highest_power = 3;
// In nats. A term is the best of many, and a curved one does harm where there are no points.
constexpr double price_of_line = 2;
constexpr double price_of_curve = 5;
// So little of a feature's variance is rounding.
constexpr double least_variance = 1e-11;
// The variance of the logarithm of a normal's size.
constexpr double variance_of_log_size = 1.23;
// Log sizes are noisy, so they only choose a scale's terms and give a first guess.
constexpr int scoring_steps = 3;

struct Candidate {
  Conditional conditional;
  Column residuals;
  /// Its log likelihood, less the price of its terms, over that of a plain linear regression.
  double gain = 0;
};

class Regression {
 public:
  Regression(const Cloud& cloud, MapTerms terms)
      : cloud_(cloud),
        terms_(terms),
        size_(cloud.dimension()),
        shares_(cloud.weights / cloud.size()),
        features_(cloud.points.rows(), highest_power * size_) {
    const Moments moments = moments_of(cloud.points, cloud.weights);
    centres_ = moments.mean;
    units_ = (moments.covariance.diagonal().array() + 1e-28 * centres_.square() + 1e-200).sqrt();
    standard_ =
        (cloud.points.array().rowwise() - centres_.transpose()).rowwise() / units_.transpose();
    features_.leftCols(size_) = standard_;
    for (Index f = size_; f < features_.cols(); ++f)
      features_.col(f) = features_.col(f - size_).cwiseProduct(standard_.col(f % size_));
    const Moments of_features = moments_of(features_, cloud.weights);
    gram_ = of_features.covariance;
    features_.rowwise() -= of_features.mean.transpose();
  }

  /// Coordinate i given the others that are `open`.
  [[nodiscard]] Candidate fit(Index i, const std::vector<Index>& open) const {
    std::vector<Index> parents = open;
    std::erase(parents, i);
    Candidate found{{static_cast<std::size_t>(i), centres_[i], units_[i]}, {}};
    const std::vector<Index> lines = select(gram_.col(i), gram_(i, i), parents, 1);
    const std::vector<Index> terms = select(gram_.col(i), gram_(i, i), parents, highest_power);
    const Column straight = residuals_of(i, lines, shares_, found.conditional);
    found.residuals = residuals_of(i, terms, shares_, found.conditional);
    found.gain = fit_of(found.residuals) - price_of(terms) - fit_of(straight) + price_of(lines);
    if (terms_ == MapTerms::shifts) return found;

    const Column log_sizes =
        (found.residuals.square() + 1e-4 * variance_of(found.residuals)).log() / 2;
    const std::vector<Index> scales =
        select(features_.transpose() * (shares_ * log_sizes).matrix(),
               std::max(variance_of_log_size, variance_of(log_sizes)), parents, 2);
    if (scales.empty()) return found;
    Candidate scaled = found;
    Eigen::VectorXd factors = solve(scales, shares_, log_sizes);
    std::vector<Index> kept = terms;
    Column log_scale;
    for (int step = 0;; ++step) {
      scaled.conditional.log_scale = terms_of(scales, factors);
      log_scale = log_scale_of(scaled.conditional, standard_);
      const Column precisions = shares_ * (-2 * log_scale).exp();
      kept = pruned(i, std::move(kept), precisions);
      scaled.residuals = residuals_of(i, kept, precisions, scaled.conditional) * (-log_scale).exp();
      if (step == scoring_steps) break;
      factors +=
          solve(scales, shares_, scaled.residuals.abs() / (shares_ * scaled.residuals.abs()).sum());
    }
    scaled.gain += fit_of(scaled.residuals) - (cloud_.weights * log_scale).sum() -
                   price_of_curve * real(scales.size()) - price_of(kept) - fit_of(found.residuals) +
                   price_of(terms);
    return scaled.gain > found.gain ? scaled : found;
  }

 private:
  [[nodiscard]] double variance_of(const Column& values) const {
    return (shares_ * (values - (shares_ * values).sum()).square()).sum();
  }

  [[nodiscard]] double fit_of(const Column& residuals) const {
    return -cloud_.size() / 2 * std::log(variance_of(residuals) + 1e-200);
  }

  [[nodiscard]] double price_of(Index feature) const {
    if (feature >= size_) return price_of_curve;
    return terms_ == MapTerms::shifts ? 0 : price_of_line;
  }

  [[nodiscard]] double price_of(const std::vector<Index>& features) const {
    return std::accumulate(features.begin(), features.end(), 0.0,
                           [&](double sum, Index f) { return sum + price_of(f); });
  }

  /// Forward selection, for a response with this variance and these covariances with the features.
  [[nodiscard]] std::vector<Index> select(Eigen::VectorXd covariances, double variance,
                                          const std::vector<Index>& parents, Index powers) const {
    std::vector<Index> chosen;
    Matrix basis(gram_.rows(), gram_.cols());
    Eigen::VectorXd left = gram_.diagonal();
    for (Index count = 0; real(2 * count) < cloud_.size(); ++count) {
      std::optional<Index> best;
      double most = 0;
      for (Index first = 0; first < powers * size_; first += size_) {
        for (const Index parent : parents) {
          const Index f = first + parent;
          if (!(left[f] > least_variance * gram_(f, f))) continue;
          const double rest = std::max(1 - square(covariances[f]) / left[f] / variance, 1e-16);
          const double gain = -(cloud_.size() - real(count)) / 2 * std::log(rest) - price_of(f);
          if (gain > most) best = f;
          most = std::max(most, gain);
        }
      }
      if (!best) break;
      const double norm = std::sqrt(left[*best]);
      const double along = covariances[*best] / norm;
      basis.col(count) =
          (gram_.col(*best) - basis.leftCols(count) * basis.row(*best).head(count).transpose()) /
          norm;
      left -= basis.col(count).cwiseAbs2();
      covariances -= along * basis.col(count);
      variance -= square(along);
      chosen.push_back(*best);
      if (variance < least_variance) break;
    }
    return chosen;
  }

  /// Of these features, and last the response.
  [[nodiscard]] Matrix covariance_of(const std::vector<Index>& chosen, const Column& weights,
                                     const Column& response) const {
    Matrix table(response.size(), std::ssize(chosen) + 1);
    table.leftCols(std::ssize(chosen)) = features_(Eigen::indexing::all, chosen);
    table.rightCols(1) = response;
    return moments_of(table, weights).covariance;
  }

  /// Weighted least squares, with an intercept that is left out of the answer.
  [[nodiscard]] Eigen::VectorXd solve(const std::vector<Index>& chosen, const Column& weights,
                                      const Column& response) const {
    const Index count = std::ssize(chosen);
    const Matrix covariance = covariance_of(chosen, weights, response);
    return math::solve_semidefinite(covariance.topLeftCorner(count, count),
                                    covariance.col(count).head(count));
  }

  /// Backward elimination. A term that only fits the noise of a funnel's mouth would miss its neck.
  [[nodiscard]] std::vector<Index> pruned(Index i, std::vector<Index> chosen,
                                          const Column& weights) const {
    const Matrix all = covariance_of(chosen, weights, standard_.col(i));
    std::vector<Index> places(chosen.size() + 1);
    std::iota(places.begin(), places.end(), 0);
    while (!chosen.empty()) {
      const Index count = std::ssize(chosen);
      const Matrix precision =
          math::solve_semidefinite(all(places, places), Matrix::Identity(count + 1, count + 1));
      Column gains(count);
      for (Index t = 0; const Index f : chosen) {
        const double explained =
            square(precision(t, count)) / precision(t, t) / precision(count, count);
        gains[t++] = -cloud_.size() / 2 * std::log1p(-explained) - price_of(f);
      }
      Index weakest = 0;
      if (!gains.allFinite() || gains.minCoeff(&weakest) > 0) break;
      chosen.erase(chosen.begin() + weakest);
      places.erase(places.begin() + weakest);
    }
    return chosen;
  }

  [[nodiscard]] std::vector<Term> terms_of(const std::vector<Index>& chosen,
                                           const Eigen::VectorXd& factors) const {
    std::vector<Term> terms;
    for (const Index f : chosen) {
      const double factor = factors[std::ssize(terms)];
      terms.push_back({static_cast<std::size_t>(f % size_), 1 + f / size_, factor});
    }
    return terms;
  }

  /// Sets the conditional's shift.
  Column residuals_of(Index i, const std::vector<Index>& chosen, const Column& weights,
                      Conditional& conditional) const {
    conditional.shift = terms_of(chosen, solve(chosen, weights, standard_.col(i)));
    const Column residuals = standard_.col(i).array() - shift_of(conditional, standard_);
    const double intercept = (weights * residuals).sum() / weights.sum();
    conditional.shift.push_back({0, 0, intercept});
    return residuals - intercept;
  }

  const Cloud& cloud_;
  MapTerms terms_;
  Index size_;
  Column shares_;
  Column centres_;
  Column units_;
  Matrix standard_;
  /// Less their means.
  Matrix features_;
  Matrix gram_;
};

bool depends_on(const Conditional& conditional, std::size_t coordinate) {
  const auto uses = [&](const Term& term) { return term.power > 0 && term.parent == coordinate; };
  return std::ranges::any_of(conditional.shift, uses) ||
         std::ranges::any_of(conditional.log_scale, uses);
}

}  // namespace

// Linear terms fit equally well in any order. So the last place goes to the coordinate that gains
// most by the others, and so on backwards.
Fitted<Map> fit_map(const Cloud& cloud, MapTerms terms) {
  const Regression regression(cloud, terms);
  std::vector<Index> open(static_cast<std::size_t>(cloud.dimension()));
  std::iota(open.begin(), open.end(), 0);
  std::vector<Candidate> candidates;
  for (const Index i : open) candidates.push_back(regression.fit(i, open));
  Fitted<Map> fitted;
  while (!open.empty()) {
    const auto best = std::ranges::max_element(candidates, {}, &Candidate::gain);
    Conditional& last = fitted.density.emplace_back(std::move(best->conditional));
    Fitted<Mixture> residual = fit_line({best->residuals.matrix(), cloud.weights});
    last.residual = std::move(residual.density);
    fitted.parameters += residual.parameters + real(last.shift.size() + last.log_scale.size()) - 2;
    open.erase(open.begin() + (best - candidates.begin()));
    candidates.erase(best);
    for (std::size_t c = 0; c < open.size(); ++c) {
      if (depends_on(candidates[c].conditional, last.coordinate))
        candidates[c] = regression.fit(open[c], open);
    }
  }
  std::ranges::reverse(fitted.density);
  return fitted;
}

}  // namespace shingle::fit
