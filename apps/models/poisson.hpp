#pragma once

#include <cmath>
#include <vector>

#include <shingle/config.hpp>
#include <shingle/model.hpp>

#include "models/step_kernel.hpp"

namespace shingle::models {

class Poisson {
 public:
  explicit Poisson(const Config& config) : rate_(config.number("rate", 14)) {
    config.allow_only({"rate"});
    if (rate_ <= 0 || rate_ > 1e9) throw config.error("rate", "must be above 0 and at most 1e9");
  }

  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{.name = "x[1]", .range = {0, infinity}, .integer = true}};
  }
  void start(MutableView x, Rng& rng) const {
    x[0] = std::round(std::abs(rate_ + 2 * std::sqrt(rate_) * rng.normal()));
  }

  [[nodiscard]] double log_density(View x) const {
    return x[0] >= 0 ? x[0] * std::log(rate_) - rate_ - std::lgamma(x[0] + 1) : -infinity;
  }

  /// The paper's kernel is that of Hastings (1970): one up or one down.
  [[nodiscard]] std::vector<KernelChoice> kernels() const {
    return {{"random-walk"},
            stateless("paper", [rate = rate_](const Part&, MutableView x, Rng& rng) {
              const bool up = rng.uniform() < 0.5;
              if (rng.uniform() < (up ? rate / (x[0] + 1) : x[0] / rate)) x[0] += up ? 1 : -1;
              return Step{};
            })};
  }

 private:
  double rate_;
};

}  // namespace shingle::models
