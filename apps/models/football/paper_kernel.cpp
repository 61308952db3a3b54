#include <algorithm>
#include <cmath>

#include "models/football/kernels.hpp"

namespace shingle::football {
namespace {

class PaperKernel final : public Kernel {
 public:
  explicit PaperKernel(const Posterior& posterior)
      : posterior_(posterior),
        likelihoods_(posterior.terms().size()),
        priors_(likelihoods_),
        trial_(likelihoods_),
        before_(posterior.dimension()) {}

  void place(View x) override {
    for (std::size_t t = 0; t < priors_.size(); ++t) {
      likelihoods_[t] = likelihood(t, x);
      priors_[t] = posterior_.season_log_prior(t, x);
    }
  }

  Step step(MutableView x, Rng& rng) override {
    if (rng.uniform() < 0.8) {
      move_season(rng.below(priors_.size()), x, rng);
    } else {
      move_parameters(x, rng);
    }
    return {};
  }

 private:
  [[nodiscard]] double likelihood(std::size_t t, View x) const {
    const Term& term = posterior_.terms()[t];
    return posterior_.log_likelihood(term.record, term.strengths(x), x);
  }

  void move_season(std::size_t t, MutableView x, Rng& rng) {
    const MutableView strengths = posterior_.terms()[t].strengths(x);
    std::ranges::copy(strengths, before_.begin());
    for (double& strength : strengths) strength += std::sqrt(0.0002) * rng.normal();
    const double proposed = likelihood(t, x);
    double log_ratio = proposed - likelihoods_[t];
    const std::size_t end = std::min(t + 2, priors_.size());
    for (std::size_t s = t; s < end; ++s) {
      trial_[s] = posterior_.season_log_prior(s, x);
      log_ratio += trial_[s] - priors_[s];
    }
    if (std::log(rng.uniform()) < log_ratio) {
      likelihoods_[t] = proposed;
      for (std::size_t s = t; s < end; ++s) priors_[s] = trial_[s];
    } else {
      std::copy_n(before_.begin(), strengths.size(), strengths.begin());
    }
  }

  void move_parameters(MutableView x, Rng& rng) {
    std::copy_n(x.begin(), first_strength, before_.begin());
    double log_ratio = -Posterior::parameter_log_prior(x);
    const auto shift = [&](Place place, double variance) {
      x[place] += std::sqrt(variance) * rng.normal();
    };
    const auto scale = [&](Place place, double variance) {
      const double jump = std::sqrt(variance) * rng.normal();
      x[place] *= std::exp(jump);
      log_ratio += jump;  // the Hastings factor of a log-normal proposal
    };
    const std::size_t block = rng.below(4);
    if (block < 2) {
      scale(block == 0 ? lambda_home : lambda_away, 0.01 * 0.01);
    } else {
      shift(block == 2 ? eta : mu_promoted, block == 2 ? 0.01 : 0.0002);
      scale(block == 2 ? sigma_stay : sigma_promoted, block == 2 ? 0.005 : 0.002);
    }
    log_ratio += Posterior::parameter_log_prior(x);
    std::vector<double>& changed = block < 2 ? likelihoods_ : priors_;
    for (std::size_t t = 0; t < changed.size(); ++t) {
      trial_[t] = block < 2 ? likelihood(t, x) : posterior_.season_log_prior(t, x);
      log_ratio += trial_[t] - changed[t];
    }
    if (std::log(rng.uniform()) < log_ratio) {
      changed.swap(trial_);
    } else {
      std::copy_n(before_.begin(), first_strength, x.begin());
    }
  }

  const Posterior& posterior_;
  /// Each season's terms at the present state, and at a proposal.
  std::vector<double> likelihoods_;
  std::vector<double> priors_;
  std::vector<double> trial_;
  std::vector<double> before_;
};

}  // namespace

std::unique_ptr<Kernel> paper_kernel(const Posterior& posterior) {
  return std::make_unique<PaperKernel>(posterior);
}

}  // namespace shingle::football
