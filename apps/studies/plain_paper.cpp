// Lau and Gandy's football sampler coded plainly, match by match, as a yardstick for speed.
// Usage: shingle-plain-paper STEPS UNTIL FILE...
#include <fmt/format.h>

#include <numeric>
#include <random>

#include "base/dates.hpp"
#include "base/files.hpp"
#include "models/football/posterior.hpp"

namespace {

using namespace shingle;
using namespace shingle::football;

double match_by_match(const Term& term, View x) {
  const double log_home = std::log(x[lambda_home]);
  const double log_away = std::log(x[lambda_away]);
  double total = 0;
  for (const auto& [date, teams, score] : term.season->results) {
    const double edge = x[term.offset + teams.home] - x[term.offset + teams.away];
    const double factor = std::exp(edge);
    total += score.home * (log_home + edge) - x[lambda_home] * factor +
             score.away * (log_away - edge) - x[lambda_away] / factor;
  }
  return total;
}

/// Each season's likelihood is remembered, and worked out again only if a step touches it.
class Chain {
 public:
  explicit Chain(const Posterior& posterior)
      : posterior_(posterior), x_{1.4, 1, 1, 0.1, -0.2, 0.1} {
    x_.resize(posterior.dimension());
    for (const Term& term : posterior.terms()) likelihoods_.push_back(match_by_match(term, x_));
  }

  [[nodiscard]] double home_rate() const { return x_[lambda_home]; }

  void step() {
    const auto& terms = posterior_.terms();
    proposal_ = x_;
    proposed_ = likelihoods_;
    double log_ratio = 0;
    if (uniform_(engine_) < 0.8) {
      const std::size_t t = engine_() % terms.size();
      for (double& strength : terms[t].strengths(MutableView(proposal_)))
        strength += std::sqrt(0.0002) * normal_(engine_);
      proposed_[t] = match_by_match(terms[t], proposal_);
      log_ratio = prior_change(t, std::min(t + 2, terms.size()));
    } else if (const auto block = engine_() % 4; block < 2) {
      log_ratio = scale(block == 0 ? lambda_home : lambda_away, 0.01);
      for (std::size_t t = 0; t < terms.size(); ++t)
        proposed_[t] = match_by_match(terms[t], proposal_);
    } else {
      proposal_[block == 2 ? eta : mu_promoted] +=
          std::sqrt(block == 2 ? 0.01 : 0.0002) * normal_(engine_);
      log_ratio =
          scale(block == 2 ? sigma_stay : sigma_promoted, std::sqrt(block == 2 ? 0.005 : 0.002));
      log_ratio += prior_change(0, terms.size());
    }
    log_ratio += Posterior::parameter_log_prior(proposal_) - Posterior::parameter_log_prior(x_) +
                 std::reduce(proposed_.begin(), proposed_.end()) -
                 std::reduce(likelihoods_.begin(), likelihoods_.end());
    if (std::log(uniform_(engine_)) < log_ratio) {
      x_.swap(proposal_);
      likelihoods_.swap(proposed_);
    }
  }

 private:
  double scale(Place place, double sd) {
    const double jump = sd * normal_(engine_);
    proposal_[place] *= std::exp(jump);
    return jump;
  }

  [[nodiscard]] double prior_change(std::size_t first, std::size_t last) const {
    double change = 0;
    for (std::size_t t = first; t < last; ++t)
      change += posterior_.season_log_prior(t, proposal_) - posterior_.season_log_prior(t, x_);
    return change;
  }

  const Posterior& posterior_;
  std::vector<double> x_;
  std::vector<double> likelihoods_;
  std::vector<double> proposal_;
  std::vector<double> proposed_;
  std::mt19937_64 engine_{1};
  std::normal_distribution<double> normal_;
  std::uniform_real_distribution<double> uniform_;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc < 4) return 2;
  Inputs inputs;
  inputs.until = io::read_iso_date(argv[2]);
  for (const char* path : std::span(argv + 3, argv + argc))
    inputs.files.push_back(io::read_data_file(path));
  const League league(inputs);
  const Posterior posterior(league, league.size());
  Chain chain(posterior);
  const std::int64_t steps = std::atoll(argv[1]);
  double total = 0;
  for (std::int64_t step = 0; step < steps; ++step) {
    chain.step();
    total += chain.home_rate();
  }
  fmt::print("mean of lambda_home: {:.4f}\n", total / static_cast<double>(steps));
}
