// Small posteriors of the kinds that trip samplers up, each with its exact answers or its fault.
#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include <shingle/shingle.hpp>

namespace shingle::test {

struct Awkward {
  enum class Gradient { given, none, needed };

  std::string name;
  std::vector<Parameter> parameters;
  /// It may use the gradient as scratch space even if it has none to give.
  std::function<double(View x, MutableView gradient)> density;
  /// Names that start with "P(" are asked for as events.
  std::vector<std::pair<std::string, double>> truths = {};
  /// Where one is `needed`, a run without it may own up instead.
  Gradient gradient = Gradient::given;
  /// If it cannot be sampled: what the run must say.
  std::string fault = {};
  std::vector<Function> derived = {};
};

[[nodiscard]] const std::vector<Awkward>& awkward_targets();
[[nodiscard]] const Awkward& awkward(const std::string& name);

struct CountedResult : Result {
  /// Of the density or its gradient, as the model counted them.
  std::int64_t calls = 0;
};

[[nodiscard]] CountedResult run_awkward(const Awkward& target, bool with_gradient, Options options);

/// y = a sin(2 pi f t) + b cos(2 pi f t) + noise, at about whole times: simulated, with aliases and
/// many faint side lobes. The events are f > 1, 1.5 and 2.
struct Sinusoid {
  Sinusoid(std::vector<double> at, std::vector<double> seen)
      : times(std::move(at)), values(std::move(seen)) {}
  explicit Sinusoid(const Data& data) : Sinusoid(data.numbers("t"), data.numbers("y")) {}

  [[nodiscard]] static std::size_t dimension() { return 3; }
  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"f", {0.5, 2.5}}, {"a"}, {"b"}};
  }
  [[nodiscard]] double log_density(View x) const;
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const;
  /// P(f > threshold), by quadrature.
  [[nodiscard]] double exact_above(double threshold) const;

  std::vector<double> times;
  std::vector<double> values;
};

}  // namespace shingle::test
