#include "truths/laws.hpp"

#include <cmath>
#include <numbers>

namespace shingle::test {

double normal_below(double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; }

double gamma4_below(double x) {
  return x > 700 ? 1 : 1 - std::exp(-x) * (1 + x + x * x / 2 + x * x * x / 6);
}

double normal_pair_below(double a, double b, double correlation) {
  constexpr int points = 20000;
  const double width = (a + 9) / points;
  double total = 0;
  for (int i = 0; i < points; ++i) {
    const double x = -9 + (i + 0.5) * width;
    total += std::exp(-x * x / 2) *
             normal_below((b - correlation * x) / std::sqrt(1 - correlation * correlation));
  }
  return total * width / std::sqrt(2 * std::numbers::pi);
}

double poisson_below(double rate, int count) {
  double term = std::exp(-rate);
  double total = term;
  for (int k = 1; k <= count; ++k) total += term *= rate / k;
  return total;
}

std::vector<double> seven_state_law(double a) {
  const double neck = 2 * a / ((1 - a) * (1 - a));
  std::vector<double> law = {
      1, 1, 1 / (1 - a), neck, neck, (1 - a) * neck, (1 - a) * neck / (3 * a)};
  double total = 0;
  for (const double mass : law) total += mass;
  for (double& mass : law) mass /= total;
  return law;
}

}  // namespace shingle::test
