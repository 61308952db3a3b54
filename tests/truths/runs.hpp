// Runs models inside the test's own process.
#pragma once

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

}  // namespace shingle::test
