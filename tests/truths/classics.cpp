#include "truths/classics.hpp"

#include <numbers>

#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::test {

std::vector<Parameter> EightSchools::parameters() {
  std::vector<Parameter> all = {{"mu"}, {"tau", {0, infinity}}};
  for (int j = 1; j <= 8; ++j) all.push_back({"z[" + std::to_string(j) + "]"});
  return all;
}

double EightSchools::log_density_and_gradient(View x, MutableView gradient) {
  double total = -square(x[0] / 5) / 2 - std::log1p(square(x[1] / 5));
  gradient[0] = -x[0] / 25;
  gradient[1] = -2 * x[1] / (25 + square(x[1]));
  for (std::size_t j = 0; j < 8; ++j) {
    const double gap = effects[j] - x[0] - x[1] * x[2 + j];
    const double pull = gap / square(effect_errors[j]);
    total -= (square(x[2 + j]) + gap * pull) / 2;
    gradient[0] += pull;
    gradient[1] += pull * x[2 + j];
    gradient[2 + j] = pull * x[1] - x[2 + j];
  }
  return total;
}

std::array<double, 2> EightSchools::exact_means() {
  std::array<double, 3> sums{};
  for (int i = 0; i < 40000; ++i) {
    const double tau = (i + 0.5) / 100;
    double precision = 1.0 / 25;
    double pull = 0;
    double log_mass = -std::log1p(square(tau / 5));
    for (std::size_t j = 0; j < 8; ++j) {
      const double variance = square(effect_errors[j]) + square(tau);
      precision += 1 / variance;
      pull += effects[j] / variance;
      log_mass -= (std::log(variance) + square(effects[j]) / variance) / 2;
    }
    const double mass = std::exp(log_mass + (square(pull) / precision - std::log(precision)) / 2);
    sums = {sums[0] + mass, sums[1] + mass * pull / precision, sums[2] + mass * tau};
  }
  return {sums[1] / sums[0], sums[2] / sums[0]};
}

StiffNormal::StiffNormal(bool turned) : precision(dimension() * dimension()) {
  const std::size_t size = dimension();
  for (std::size_t k = 0; k < size; ++k) {
    // The cosine transform's basis mixes every coordinate into every direction.
    std::vector<double> axis(size);
    for (std::size_t i = 0; i < size; ++i) {
      axis[i] = turned ? std::sqrt(2 / real(size)) * std::cos(std::numbers::pi * (real(i) + 0.5) *
                                                              (real(k) + 0.5) / real(size))
                       : static_cast<double>(i == k);
    }
    const double sharpness = std::pow(1e-4, real(k) / real(size - 1));
    for (std::size_t i = 0; i < size * size; ++i)
      precision[i] += sharpness * axis[i / size] * axis[i % size];
  }
}

double StiffNormal::log_density_and_gradient(View x, MutableView gradient) const {
  for (std::size_t i = 0; i < x.size(); ++i)
    gradient[i] = -simd::dot(View(precision).subspan(i * x.size(), x.size()), x);
  return simd::dot(x, gradient) / 2;
}

Logistic::Logistic() {
  Rng rng(12);
  constexpr std::array<double, 5> truth = {-0.5, 1, -1, 0.5, 0};
  while (responses.size() < 200) {
    const double common = rng.normal();
    covariates.push_back(1);
    for (int j = 1; j < 5; ++j) covariates.push_back(0.7 * common + 0.7 * rng.normal());
    responses.push_back(
        rng.uniform() * (1 + std::exp(-simd::dot(View(covariates).last(5), truth))) < 1 ? 1 : 0);
  }
}

double Logistic::log_density_and_gradient(View x, MutableView gradient) const {
  double total = -simd::dot(x, x) / 12.5;
  for (std::size_t j = 0; j < 5; ++j) gradient[j] = -x[j] / 6.25;
  for (std::size_t i = 0; i < responses.size(); ++i) {
    const View row = View(covariates).subspan(5 * i, 5);
    const double score = simd::dot(row, x);
    const double log_total = log_add(0, score);
    total += responses[i] * score - log_total;
    const double surprise = responses[i] - std::exp(score - log_total);
    for (std::size_t j = 0; j < 5; ++j) gradient[j] += surprise * row[j];
  }
  return total;
}

std::vector<Estimate> Logistic::independent_means() const {
  Rng rng(13);
  std::vector<Estimate> means(5, {.name = "", .mean = 0.0});
  for (const auto& [sd, draws] :
       {std::pair(0.8, 5000), std::pair(0.4, 5000), std::pair(0.3, 40000)}) {
    std::vector<std::pair<double, std::array<double, 5>>> sample(static_cast<std::size_t>(draws));
    double total = 0;
    for (auto& [weight, x] : sample) {
      rng.fill_normal(x);
      const double energy = simd::dot(x, x) / 2;
      for (std::size_t j = 0; j < 5; ++j) x[j] = *means[j].mean + sd * x[j];
      total += weight = std::exp(log_density(x) + energy);
    }
    for (std::size_t j = 0; j < 5; ++j) {
      double mean = 0;
      double variance = 0;
      for (const auto& [weight, x] : sample) mean += weight / total * x[j];
      for (const auto& [weight, x] : sample) variance += square(weight / total * (x[j] - mean));
      means[j] = {.name = "", .mean = mean, .mcse = std::sqrt(variance)};
    }
  }
  return means;
}

}  // namespace shingle::test
