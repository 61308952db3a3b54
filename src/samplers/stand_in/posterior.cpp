#include "samplers/stand_in/posterior.hpp"

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "model/answers.hpp"
#include "samplers/population/stacking.hpp"
#include "samplers/stand_in/tails.hpp"

namespace shingle::fit {
namespace {

// Each pass shows better where the mass lies, and so gives the next a better chart.
constexpr int fitting_passes = 2;
// Draws grow with the entries of a covariance, and a fit condenses them to the least number.
constexpr std::size_t least_draws_in_pass = 3000;
constexpr std::size_t draws_per_entry = 7;
// Of the hot stand-in's integral, by the fresh calls. A larger error shows tails that it has wrong.
constexpr double most_hot_error = 0.03;

Column log_totals(const Eigen::ArrayXXd& terms) {
  const Column tops = terms.rowwise().maxCoeff();
  return tops + (terms.colwise() - tops).exp().rowwise().sum().log();
}

Eigen::ArrayXi highest_columns(const Eigen::ArrayXXd& terms) {
  Eigen::ArrayXi columns(terms.rows());
  for (Index i = 0; i < terms.rows(); ++i) terms.row(i).maxCoeff(&columns[i]);
  return columns;
}

class PosteriorEmulation final : public Emulation {
 public:
  PosteriorEmulation(PosteriorStandIn& stand_in, Subject subject)
      : stand_in_(stand_in), subject_(std::move(subject)), size_(subject_.ranges.size()) {}

  [[nodiscard]] std::size_t peaks() const override { return stand_in_.emulators.size(); }
  [[nodiscard]] double log_scale() const override { return stand_in_.ceiling; }

  [[nodiscard]] Emulated at(Matrix points) const override {
    const Eigen::ArrayXXd claims = claims_on(points);
    Emulated found{{},
                   log_density(stand_in_.proposal, points),
                   log_totals(claims),
                   Flags::Constant(points.rows(), false),
                   highest_columns(claims)};
    const Matrix refused = as_matrix(stand_in_.refused, size_);
    for (int k = 0; const Emulator& emulator : stand_in_.emulators) {
      const std::vector<Index> rows = rows_where(found.homes == k++);
      const Matrix own = points(rows, Eigen::indexing::all);
      found.walled(rows) = is_nearer_to(refused, emulator, own);
      if (!subject_.cheap.empty())
        found.log_densities(rows) = log_density(emulator, own, subject_.cheap);
    }
    found.log_densities = found.log_densities.min(found.log_proposals + stand_in_.ceiling);
    found.points = std::move(points);
    return found;
  }

  [[nodiscard]] Matrix quantities(const Emulated& at) const override {
    const std::size_t count = subject_.random.size();
    Matrix found(at.points.rows(), count);
    if (count == 0) return found;
    for (int k = 0; const Emulator& emulator : stand_in_.emulators) {
      const std::vector<Index> rows = rows_where(at.homes == k++);
      found(rows, Eigen::indexing::all) = quantities_at(
          emulator.quantities, scores_of(emulator, at.points(rows, Eigen::indexing::all)), count);
    }
    return found;
  }

  [[nodiscard]] std::size_t draws_needed() const override {
    return draws_per_entry * size_ * size_;
  }

  [[nodiscard]] Column chances(const Emulated& draws) const override {
    return chances_of_calls(draws, subject_.ranges);
  }

  [[nodiscard]] double doubt(const Emulated& draws, std::span<const Trial> fresh) const override {
    const auto lacks = [&](const Emulator& each) { return falls_short(each.quantities, fresh); };
    if (!subject_.random.empty() && std::ranges::any_of(stand_in_.emulators, lacks))
      return infinity;
    // Emulated outputs run on smoothly past the last call, and a cheap part's cliffs are real.
    if (subject_.cheap.empty() && has_cliff(draws)) return infinity;
    return hot_error(fresh) / most_hot_error;
  }

  void refit(std::span<const Trial* const> trials, Rng& rng) override {
    std::vector<const Trial*> usable;
    stand_in_.refused.clear();
    for (const Trial* trial : trials) {
      if (!may_be_refusal(trial->density)) {
        if (subject_.cheap.empty() || !trial->outputs.empty()) usable.push_back(trial);
      } else if (subject_.cheap.empty() || !may_be_refusal(trial->expected)) {
        std::ranges::copy(trial->point, std::back_inserter(stand_in_.refused));
      }
    }
    std::ranges::stable_partition(usable,
                                  [](const Trial* each) { return !each->quantities.empty(); });
    propose_new_peaks();
    stand_in_.ceiling = infinity;
    const std::size_t count = std::max(least_draws_in_pass, draws_needed());
    Emulated some = draws(count, rng);
    for (int pass = 0; pass < fitting_passes; ++pass) {
      if (!usable.empty()) fit_emulators(usable, some);
      fit_proposal_to(at(std::move(some.points)));
      some = draws(count, rng);
    }
    stand_in_.ceiling = ceiling_of(some, 1);
  }

 private:
  [[nodiscard]] Matrix proposed(std::size_t count, Rng& rng) const override {
    std::vector<double> points;
    stand_in_.proposal.draw(count, rng, points);
    return as_matrix(points, size_);
  }

  /// Log densities, with a column for each emulator. Those of densities add up, and one of outputs
  /// rules wherever its Laplace approximation is the highest.
  [[nodiscard]] Eigen::ArrayXXd claims_on(const Matrix& points) const {
    Eigen::ArrayXXd all(points.rows(), peaks());
    for (Index k = 0; const Emulator& each : stand_in_.emulators)
      all.col(k++) =
          subject_.cheap.empty() ? log_density(each, points, {}) : laplace_at(each.peak, points);
    // Far out, its arithmetic overflows.
    return all.isFinite().select(all, std::numeric_limits<double>::lowest());
  }

  /// Each has the calls where it is the highest, and its share of their density.
  void fit_emulators(std::span<const Trial* const> trials, const Emulated& draws) {
    const Eigen::ArrayXXd claims = claims_on(rows_of(trials));
    const Column totals = log_totals(claims);
    const Column shares = clipped_shares(draws, charted_power);
    for (int k = 0; Emulator & emulator : stand_in_.emulators) {
      const double lowest = emulator.peak.log_density - depth_of_interest(size_);
      const Column own = (draws.homes == k).select(shares, 0);
      Lessons lessons{own.sum() > 0 ? condensed(draws.points, own, least_draws_in_pass) : Cloud()};
      for (Index i = 0; i < claims.rows() && lessons.calls.size() < most_calls_fitted; ++i) {
        const Trial& trial = *trials[static_cast<std::size_t>(i)];
        if (claims(i, k) < claims.row(i).maxCoeff() ||
            std::max(trial.density, trial.expected) < lowest)
          continue;
        // An optimiser's calls lie in clusters, which mislead a fit of outputs that has any others.
        if (!subject_.cheap.empty() && !trial.chosen() && !lessons.calls.empty() &&
            lessons.calls[0]->chosen() && lessons.calls.size() > 2 * size_)
          break;
        lessons.calls.push_back(&trial);
        lessons.heights.push_back(trial.density + (claims(i, k) - totals[i]));
      }
      emulator = refitted(std::move(emulator), std::move(lessons), subject_);
      ++k;
    }
  }

  /// Half for the stand-in's mass, and half for its tails.
  void fit_proposal_to(const Emulated& draws) {
    Mixture shapes;
    for (const Emulator& each : stand_in_.emulators)
      shapes.components.emplace_back(each.peak.shape).weight = 1 / real(peaks());
    const Column weights = clipped_shares(draws, 1) + clipped_shares(draws, hot_power(size_));
    if (!(effective_size(weights) > real(2 * size_ + 2))) return;
    stand_in_.proposal = fit_proposal(condensed(draws.points, weights, least_draws_in_pass),
                                      peaks() > 1 ? shapes : Mixture())
                             .density;
  }

  void propose_new_peaks() {
    Proposal& proposal = stand_in_.proposal;
    for (const Emulator& each : stand_in_.emulators) {
      const Component& shape = each.peak.shape;
      if (proposal.empty())
        proposal = product_of(shape.centre, as_vector(root_of(shape).rowwise().norm()), {});
      if (!each.has_calls()) proposal.add_component(shape, 0.5);
    }
  }

  PosteriorStandIn& stand_in_;
  Subject subject_;
  std::size_t size_;
};

}  // namespace

std::unique_ptr<Emulation> emulation_of(PosteriorStandIn& stand_in, Subject subject) {
  return std::make_unique<PosteriorEmulation>(stand_in, std::move(subject));
}

}  // namespace shingle::fit
