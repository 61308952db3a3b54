#include "samplers/population/proposal.hpp"

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/population/stacking.hpp"
#include "support/checks.hpp"

namespace shingle::test {
namespace {

/// Fitted to two curved clusters of a random shape, with a component added.
fit::Proposal some_proposal(Rng& rng) {
  const std::size_t dimension = 1 + rng.below(3);
  const double gap = 4 * rng.uniform();
  const double bend = rng.normal() / 2;
  std::vector<double> points;
  for (int n = 0; n < 600; ++n) {
    const double first = rng.normal() + (n % 3 == 0 ? gap : -gap / 2);
    points.push_back(first);
    for (std::size_t i = 1; i < dimension; ++i)
      points.push_back(bend * square(first) / 2 + std::exp(first / 4) * rng.normal());
  }
  fit::Proposal proposal =
      fit::fit_proposal({fit::as_matrix(points, dimension), fit::Column::Ones(600)}).density;
  proposal.add_component(proposal.component_at(std::vector<double>(dimension, 0.5)), 0.1);
  return proposal;
}

double log_narrow_normal(View x) {
  double total = 0;
  for (const double value : x) total -= 2 * square(value) + std::log(std::acos(-1) / 2) / 2;
  return total;
}

// The sampler is exact, however poor the fit, only if these two hold.
TEST(Proposal, ItsDrawsFollowItsDensityWhichIsNormalised) {
  for (std::uint64_t seed = 1; seed <= 12; ++seed) {
    Rng rng(seed);
    const fit::Proposal proposal = some_proposal(rng);
    const auto weight = [&] {
      std::vector<double> x;
      proposal.draw(1, rng, x);
      return std::exp(log_narrow_normal(x) - proposal.log_densities(x)[0]);
    };
    expect_near(mean_of(10'000, weight), 1);
  }
}

TEST(Proposal, OnATorusItsDrawsFollowItsDensityToo) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    Rng rng(seed);
    std::vector<double> points;
    for (int n = 0; n < 600; ++n) {
      const double first = rng.uniform();
      points.insert(points.end(), {first, std::fmod(1.3 - first + 0.1 * rng.normal(), 1.0)});
    }
    const fit::Proposal proposal =
        fit::fit_proposal({fit::as_matrix(points, 2), fit::Column::Ones(600), {1, 1}}).density;
    // A density on the unit torus, near that of the points.
    const auto weight = [&] {
      std::vector<double> x;
      proposal.draw(1, rng, x);
      const double height = 1 + std::cos(2 * std::acos(-1) * (x[0] + x[1] - 1.3));
      return std::isnan(height) ? 0 : height / std::exp(proposal.log_densities(x)[0]);
    };
    expect_near(mean_of(10'000, weight), 1);
  }
}

TEST(Proposal, ItsLocalStepLeavesAnyTargetAsItIs) {
  for (std::uint64_t seed = 1; seed <= 12; ++seed) {
    Rng rng(seed);
    const fit::Proposal proposal = some_proposal(rng);
    const auto change = [&] {
      std::vector<double> from(proposal.dimension());
      for (double& value : from) value = 2 * rng.normal();
      std::vector<double> to(from.size());
      proposal.step(from, to, rng);
      const auto own = [&](View x) {
        return fit::log_density(proposal.mixture, fit::as_matrix(x, x.size()))[0];
      };
      const double hastings = own(from) - own(to);
      const double gain = (log_narrow_normal(to) - log_narrow_normal(from)) / 16;
      return std::min(1.0, std::exp(gain + hastings)) * (to[0] - from[0]);
    };
    expect_near(mean_of(10'000, change), 0);
  }
}

}  // namespace
}  // namespace shingle::test
