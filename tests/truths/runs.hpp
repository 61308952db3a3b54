// Runs models inside the test's own process.
#pragma once

#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include <shingle/run.hpp>

namespace shingle::test {

[[nodiscard]] Result run_builtin(const std::string& model, const Inputs& inputs,
                                 const Options& options);

/// From the text of --cover.
[[nodiscard]] Cover cover_of(const std::vector<std::string>& specs);

/// The mixture's configuration for one normal in two dimensions, with unit variances.
[[nodiscard]] Inputs normal_pair(double correlation);

/// The same for normals with unit covariances.
[[nodiscard]] Inputs unit_normals(const std::vector<double>& weights,
                                  const std::vector<std::vector<double>>& means);

/// A model from a function.
struct Plain {
  std::vector<Parameter> declared;
  std::function<double(View)> density;

  [[nodiscard]] std::size_t dimension() const { return declared.size(); }
  [[nodiscard]] std::vector<Parameter> parameters() const { return declared; }
  [[nodiscard]] double log_density(View x) const { return density(x); }
};

/// The same with a gradient. It is by central differences, which a run counts as one call.
struct Differenced : Plain {
  double log_density_and_gradient(View x, MutableView gradient) const {
    constexpr double step = 1e-6;
    std::vector moved(x.begin(), x.end());
    for (std::size_t i = 0; i < x.size(); ++i) {
      moved[i] = x[i] + step;
      const double ahead = density(moved);
      moved[i] = x[i] - step;
      const double slope = (ahead - density(moved)) / (2 * step);
      gradient[i] = declared[i].integer || !std::isfinite(slope) ? 0 : slope;
      moved[i] = x[i];
    }
    return density(x);
  }
};

}  // namespace shingle::test
