#include "kernels/density.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "stats/numeric.hpp"

namespace shingle::kernels {

double Density::operator()(View x) const {
  return guard(x, [&] { return target_->log_density(x); });
}

double Density::operator()(View x, MutableView gradient) const {
  return guard(x, [&] {
    const double value = target_->log_density_and_gradient(x, gradient);
    const bool usable = std::ranges::none_of(gradient, [](double g) { return std::isnan(g); });
    return usable || value == -infinity ? value : unknown;
  });
}

void check_gradient(const detail::Target& target, const std::vector<Parameter>& parameters,
                    View x) {
  BadPoints ignored;
  const Density density(target, ignored);
  std::vector<double> gradient(x.size());
  if (density(x, gradient) == -infinity) return;
  const double value = density(x);
  std::vector<double> moved(x.begin(), x.end());
  // A large model is checked on a spread of 100 coordinates.
  for (std::size_t i = 0; i < x.size(); i += x.size() / 100 + 1) {
    const Interval range = parameters[i].range;
    const double room = std::min({1 + std::abs(x[i]), x[i] - range.lower, range.upper - x[i]});
    // No one step suits every scale, so the gradient passes if any of them confirms it.
    double difference = 0;
    const bool confirmed = std::ranges::any_of(std::array{1e-4, 1e-8, 1e-6}, [&](double share) {
      const double step = share * room;
      moved[i] = x[i] + step;
      const double above = density(moved);
      moved[i] = x[i] - step;
      difference = (above - density(moved)) / (2 * step);
      const double rounding = 1e-14 * (1 + std::abs(value)) / step;
      return !std::isfinite(difference) ||
             std::abs(difference - gradient[i]) <= 1e-3 * std::abs(difference) + rounding;
    });
    moved[i] = x[i];
    if (!confirmed) {
      throw std::runtime_error(fmt::format(
          "the model's gradient is wrong: for {} = {:g} it gives {:g}, where finite differences "
          "give {:g}. Mend it, or pass --kernel random-walk",
          parameters[i].name, x[i], gradient[i], difference));
    }
  }
}

}  // namespace shingle::kernels
