#include "kernels/density.hpp"

#include <algorithm>

#include "stats/numeric.hpp"

namespace shingle::kernels {

double Density::operator()(View x) const {
  return guard(x, [&] { return target_->log_density(x); });
}

double Density::operator()(View x, MutableView gradient) const {
  return guard(x, [&] {
    const double value = target_->log_density_and_gradient(x, gradient);
    // Any gradient leaves a chain exact, whereas a refusal would cut off a valid density.
    std::ranges::replace_if(
        gradient, [](double g) { return !std::isfinite(g); }, 0.0);
    return value;
  });
}

}  // namespace shingle::kernels
