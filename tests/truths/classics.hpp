// The usual test posteriors for gradient samplers.
#pragma once

#include <array>
#include <vector>

#include <shingle/model.hpp>
#include <shingle/result.hpp>

namespace shingle::test {

/// Supplies log_density() from the gradient's function.
template <class M>
struct ByGradient {
  [[nodiscard]] double log_density(View x) const {
    std::vector<double> unused(x.size());
    return static_cast<const M&>(*this).log_density_and_gradient(x, unused);
  }
};

/// Rubin's (1981) data, not centred, with mu ~ N(0, 5^2) and tau ~ half-Cauchy(5).
struct EightSchools : ByGradient<EightSchools> {
  static constexpr std::array<double, 8> effects = {28, 8, -3, 7, -1, 1, 18, 12};
  static constexpr std::array<double, 8> effect_errors = {15, 10, 16, 11, 9, 11, 10, 18};

  [[nodiscard]] static std::size_t dimension() { return 10; }
  [[nodiscard]] static std::vector<Parameter> parameters();
  [[nodiscard]] static double log_density_and_gradient(View x, MutableView gradient);
  /// Of mu and tau, by quadrature.
  [[nodiscard]] static std::array<double, 2> exact_means();
};

/// 100 dimensions, with variances from 1 to 10^4 along the axes or along directions that are
/// turned.
class StiffNormal : public ByGradient<StiffNormal> {
 public:
  explicit StiffNormal(bool turned);
  [[nodiscard]] static std::size_t dimension() { return 100; }
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const;
  [[nodiscard]] static std::vector<Quantity> quantities() { return {{"energy", Role::shown}}; }
  void derive(View x, MutableView energy, Rng& /*rng*/) const { energy[0] = -2 * log_density(x); }

  /// By rows.
  std::vector<double> precision;
};

/// 200 simulated cases with an intercept and 4 correlated covariates, and N(0, 2.5^2) priors.
class Logistic : public ByGradient<Logistic> {
 public:
  Logistic();
  [[nodiscard]] static std::size_t dimension() { return 5; }
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const;
  /// By adaptive importance sampling.
  [[nodiscard]] std::vector<Estimate> independent_means() const;

  std::vector<double> covariates;
  std::vector<double> responses;
};

}  // namespace shingle::test
