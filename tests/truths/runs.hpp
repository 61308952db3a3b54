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

/// P(X <= x) for a standard normal, and for Gamma(4, 1).
[[nodiscard]] double normal_below(double x);
[[nodiscard]] double gamma4_below(double x);
/// P(X <= a, Y <= b) for standard normals with this correlation.
[[nodiscard]] double normal_pair_below(double a, double b, double correlation);
[[nodiscard]] double poisson_below(double rate, int count);
/// The stationary law of the seven states, worked out by hand.
[[nodiscard]] std::vector<double> seven_state_law(double a);

/// A model from a function.
struct Plain {
  std::vector<Parameter> declared;
  std::function<double(View)> density;

  [[nodiscard]] std::size_t dimension() const { return declared.size(); }
  [[nodiscard]] std::vector<Parameter> parameters() const { return declared; }
  [[nodiscard]] double log_density(View x) const { return density(x); }
};

}  // namespace shingle::test
