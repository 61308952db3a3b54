#include "model/gradient_check.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "math/stats/numeric.hpp"
#include "model/evaluator.hpp"

namespace shingle {
namespace {

// A lost sign or a factor of two is well past this share, and a solver's error well within it.
constexpr double plainly_wrong = 0.25;
// No one step suits every scale, so the gradient passes if any of these shares of the room confirms
// it.
constexpr std::array difference_steps = {1e-4, 1e-8, 1e-6, 1e-2};
// A density is the sum of many rounded terms.
constexpr double roundings = 50;
// A large model is checked on a spread of its parameters.
constexpr std::size_t most_checked = 100;

}  // namespace

std::vector<GradientMismatch> gradient_mismatches(const Evaluator& model, View x) {
  const std::vector<Parameter>& parameters = model.about().parameters;
  const auto density = [&](View at) { return model.log_density(at, Reach::far); };
  std::vector<double> gradient(x.size());
  const double value = model.log_density(x, gradient, Reach::far);
  if (value == -infinity) return {};
  const double noise = roundings * std::max(resolution_of(value), resolution_of(1 + 0x1p-52));
  std::vector<GradientMismatch> found;
  std::vector<double> moved(x.begin(), x.end());
  for (std::size_t i = 0; i < x.size(); i += x.size() / most_checked + 1) {
    const Interval range = parameters[i].range;
    const double room = std::min({1 + std::abs(x[i]), x[i] - range.lower, range.upper - x[i]});
    if (parameters[i].integer || !(room > 0) || !std::isfinite(gradient[i])) continue;
    std::vector<double> differences;
    const bool confirmed = std::ranges::any_of(difference_steps, [&](double share) {
      const double step = share * room;
      moved[i] = x[i] + step;
      const double above = density(moved);
      moved[i] = x[i] - step;
      const double difference = differences.emplace_back((above - density(moved)) / (2 * step));
      return !std::isfinite(difference) || std::abs(difference - gradient[i]) <=
                                               plainly_wrong * std::abs(difference) + noise / step;
    });
    moved[i] = x[i];
    if (!confirmed) found.push_back({i, gradient[i], differences[0]});
  }
  return found;
}

}  // namespace shingle
