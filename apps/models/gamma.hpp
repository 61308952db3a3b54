#pragma once

#include <cmath>
#include <vector>

#include <shingle/config.hpp>
#include <shingle/model.hpp>

namespace shingle::models {

class Gamma {
 public:
  explicit Gamma(const Config& config)
      : shape_(config.number("shape", 4)), scale_(config.number("scale", 1)) {
    config.allow_only({"shape", "scale"});
    if (shape_ <= 0) throw config.error("shape", "must be above 0");
    if (scale_ <= 0) throw config.error("scale", "must be above 0");
    log_constant_ = -std::lgamma(shape_) - shape_ * std::log(scale_);
  }

  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{.name = "x[1]", .range = {0, infinity}}};
  }
  void start(MutableView x, Rng& rng) const { x[0] = shape_ * scale_ * std::exp(rng.normal()); }

  [[nodiscard]] static bool prior_normalised() { return true; }

  [[nodiscard]] double log_density(View x) const {
    return x[0] > 0 ? log_constant_ + (shape_ - 1) * std::log(x[0]) - x[0] / scale_ : -infinity;
  }

  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const {
    gradient[0] = (shape_ - 1) / x[0] - 1 / scale_;
    return log_density(x);
  }

 private:
  double shape_;
  double scale_;
  double log_constant_ = 0;
};

}  // namespace shingle::models
