#include "truths/awkward.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "math/stats/numeric.hpp"
#include "truths/classics.hpp"
#include "truths/laws.hpp"

namespace shingle::test {
namespace {

using Gradient = Awkward::Gradient;
using std::numbers::pi;

std::vector<Parameter> vector_of(const char* name, int size, Interval range = {},
                                 bool integer = false) {
  std::vector<Parameter> all;
  for (int i = 1; i <= size; ++i) all.push_back({fmt::format("{}[{}]", name, i), range, integer});
  return all;
}

std::vector<Parameter> joined(std::vector<Parameter> first, const std::vector<Parameter>& rest) {
  first.insert(first.end(), rest.begin(), rest.end());
  return first;
}

double normals(View x, MutableView gradient, double mean = 0, double sd = 1) {
  double total = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    gradient[i] = (mean - x[i]) / square(sd);
    total -= square((x[i] - mean) / sd) / 2;
  }
  return total;
}

double standard_normals(View x, MutableView gradient) { return normals(x, gradient); }

/// The mean of `value` under a density on a range, by the midpoint rule.
double quadrature(Interval range, const std::function<double(double)>& log_density,
                  const std::function<double(double)>& value) {
  constexpr int points = 400'000;
  double mass = 0;
  double moment = 0;
  for (int i = 0; i < points; ++i) {
    const double x = std::lerp(range.lower, range.upper, (i + 0.5) / points);
    const double height = std::exp(log_density(x));
    mass += height;
    moment += height * value(x);
  }
  return moment / mass;
}

Awkward centred_schools() {
  const auto density = [](View x, MutableView gradient) {
    const double tau = x[1];
    double total = -square(x[0] / 5) / 2 - std::log1p(square(tau / 5)) - 8 * std::log(tau);
    gradient[0] = -x[0] / 25;
    gradient[1] = -2 * tau / (25 + square(tau)) - 8 / tau;
    for (std::size_t j = 0; j < 8; ++j) {
      const double z = (x[2 + j] - x[0]) / tau;
      const double miss = (EightSchools::effects[j] - x[2 + j]) / EightSchools::effect_errors[j];
      total -= (z * z + miss * miss) / 2;
      gradient[0] += z / tau;
      gradient[1] += z * z / tau;
      gradient[2 + j] = miss / EightSchools::effect_errors[j] - z / tau;
    }
    return total;
  };
  const auto [mu, tau] = EightSchools::exact_means();
  return {"centred_schools",
          joined({{"mu"}, {"tau", {0, infinity}}}, vector_of("theta", 8)),
          density,
          {{"mu", mu}, {"tau", tau}},
          Gradient::needed};
}

Awkward funnel() {
  const auto density = [](View x, MutableView gradient) {
    const double total = normals(x.subspan(1), gradient.subspan(1), 0, std::exp(x[0] / 2));
    gradient[0] = -x[0] / 9 - 4.5 - total;
    return total - square(x[0]) / 18 - 4.5 * x[0];
  };
  return {"funnel",
          joined({{"v"}}, vector_of("x", 9)),
          density,
          {{"v", 0}, {"x[1]", 0}, {"P(v<-6)", normal_below(-2)}},
          Gradient::needed};
}

Awkward many_scales() {
  std::array<double, 10> scales{};
  Awkward target{"many_scales", vector_of("x", 10), {}};
  for (std::size_t i = 0; i < scales.size(); ++i) {
    scales[i] = std::pow(10, 9 - 2 * real(i));
    target.truths.emplace_back(target.parameters[i].name, scales[i]);
  }
  target.density = [scales](View x, MutableView gradient) {
    double total = 0;
    for (std::size_t i = 0; i < x.size(); ++i)
      total += normals(x.subspan(i, 1), gradient.subspan(i, 1), scales[i], scales[i]);
    return total;
  };
  return target;
}

Awkward two_modes() {
  const auto density = [](View x, MutableView gradient) {
    std::array<double, 4> other{};
    const double light = std::log(0.1) + normals(x, other, 0.5, 0.1);
    const double total = log_add(light, std::log(0.9) + normals(x, gradient, -0.5, 0.1));
    for (std::size_t i = 0; i < 4; ++i)
      gradient[i] = std::lerp(gradient[i], other[i], std::exp(light - total));
    return total;
  };
  return {"two_modes", vector_of("x", 4, {-2, 2}), density, {{"x[2]", -0.4}, {"P(x[1]>0)", 0.1}}};
}

Awkward angle(const char* name, bool periodic) {
  const auto log_density = [](double x) { return 30 * std::cos(x - 0.1); };
  const Interval circle{0, 2 * pi};
  return {name,
          {{.name = "x", .range = circle, .periodic = periodic}},
          [log_density](View x, MutableView gradient) {
            gradient[0] = -30 * std::sin(x[0] - 0.1);
            return log_density(x[0]);
          },
          {{"x", quadrature(circle, log_density, [](double x) { return x; })},
           {"P(x>3)", quadrature(circle, log_density, [](double x) { return x > 3 ? 1 : 0; })}}};
}

Awkward unknown_trials() {
  static constexpr std::array<double, 5> counts = {16, 18, 22, 25, 27};
  constexpr double successes = 108;
  std::vector<double> ways(101);
  double mass = 0;
  double moment = 0;
  for (std::size_t n = 27; n < ways.size(); ++n) {
    const double trials = real(n);
    ways[n] = -std::log(trials);
    for (const double count : counts)
      ways[n] += std::lgamma(trials + 1) - std::lgamma(trials - count + 1) - std::lgamma(count + 1);
    const double height =
        std::exp(ways[n] + std::lgamma(successes + 1) + std::lgamma(5 * trials - successes + 1) -
                 std::lgamma(5 * trials + 2));
    mass += height;
    moment += height * trials;
  }
  return {"unknown_trials",
          {{"N", {27, 100}, true}, {"p", {0, 1}}},
          [ways](View x, MutableView) {
            return ways[static_cast<std::size_t>(x[0])] + successes * std::log(x[1]) +
                   (5 * x[0] - successes) * std::log1p(-x[1]);
          },
          {{"N", moment / mass}},
          Gradient::none};
}

bool all_within(View x, Interval range) {
  return std::ranges::all_of(x, [&](double value) { return range.contains(value); });
}

std::vector<Awkward> samplable() {
  return {centred_schools(),
          funnel(),
          many_scales(),
          {"both_ends",
           {{"x", {-pi, pi}}},
           [](View x, MutableView gradient) {
             gradient[0] = 100 * std::sin(x[0]);
             return -100 * std::cos(x[0]);
           },
           {{"P(x>0)", 0.5}}},
          two_modes(),
          {"huge_negative",
           vector_of("x", 3, {-10, 10}),
           [](View x, MutableView gradient) {
             std::ranges::fill(gradient, 0);
             return all_within(x, {1, 4}) ? normals(x, gradient, 2.5, 0.2) : -1e250;
           },
           {{"x[1]", 2.5}, {"x[2]", 2.5}, {"x[3]", 2.5}}},
          angle("seam", false),
          angle("periodic", true),
          {"binary",
           vector_of("x", 8, {1, 2}, true),
           [](View x, MutableView) { return std::log(3) * real(std::ranges::count(x, 2.0)); },
           {{"x[1]", 1.75}, {"x[5]", 1.75}, {"x[8]", 1.75}},
           Gradient::none},
          unknown_trials(),
          {"small_support",
           vector_of("x", 2, {0, 1}),
           [](View x, MutableView) {
             return all_within(x, {0.025, 0.075}) ? 0 : -infinity;
           },
           {{"x[1]", 0.05}, {"x[2]", 0.05}},
           Gradient::none},
          {"fixed",
           {{"x[1]"}, {"x[2]", {1.5, 1.5}}},
           [](View x, MutableView gradient) {
             gradient[1] = x[0] - x[1];
             return normals(x.first(1), gradient, x[1]);
           },
           {{"x[1]", 1.5}}},
          {.name = "constant_sum",
           .parameters = vector_of("x", 2),
           .density = standard_normals,
           .truths = {{"x[1]", 0}},
           .derived = {{"one",
                        [](View x) {
                          const double total = std::exp(x[0]) + std::exp(x[1]);
                          return std::exp(x[0]) / total + std::exp(x[1]) / total;
                        }}}},
          {.name = "extreme_units",
           .parameters = {{"x"}},
           .density = standard_normals,
           .truths = {{"tiny", 3e-200}, {"huge", 3e200}},
           .derived = {{"tiny", [](View x) { return 1e-200 * (3 + x[0]); }},
                       {"huge", [](View x) { return 1e200 * (3 + x[0]); }}}}};
}

std::vector<Awkward> hopeless() {
  return {{.name = "beta",
           .parameters = {{"p", {0, 1}}},
           .density =
               [](View x, MutableView gradient) {
                 gradient[0] = 0.99 * (1 / (1 - x[0]) - 1 / x[0]);
                 return -0.99 * (std::log(x[0]) + std::log1p(-x[0]));
               },
           .fault = "'p' has mass nearer a bound"},
          {.name = "student",
           .parameters = {{"x"}},
           .density =
               [](View x, MutableView gradient) {
                 gradient[0] = -2.5 * x[0] / (1.5 + square(x[0]));
                 return -1.25 * std::log1p(square(x[0]) / 1.5);
               },
           .fault = "'x' has a tail so heavy that it has no variance"},
          {.name = "improper",
           .parameters = vector_of("x", 2),
           .density =
               [](View x, MutableView gradient) {
                 gradient[0] = gradient[1] = -(x[0] + x[1]);
                 return -square(x[0] + x[1]) / 2;
               },
           .fault = "improper: the density does not fall off on the way to 'x[1]'"},
          {.name = "rounded",
           .parameters = {{"x"}},
           .density = [](View x, MutableView gradient) { return normals(x, gradient) - 1e17; },
           .fault = "lost to rounding"},
          {.name = "rounded_single",
           .parameters = {{"x"}},
           .density = [](View x, MutableView gradient) -> double {
             return static_cast<float>(normals(x, gradient) - 1e8);
           },
           .fault = "lost to rounding"}};
}

struct WithoutGradient {
  [[nodiscard]] std::size_t dimension() const { return target->parameters.size(); }
  [[nodiscard]] std::vector<Parameter> parameters() const { return target->parameters; }
  [[nodiscard]] double log_density(View x) const {
    ++*calls;
    return target->density(x, unused);
  }
  [[nodiscard]] std::vector<Quantity> quantities() const {
    std::vector<Quantity> all;
    for (const Function& each : target->derived) all.push_back({each.name});
    return all;
  }
  void derive(View x, MutableView out, Rng& /*rng*/) const {
    std::ranges::transform(target->derived, out.begin(), [&](const auto& f) { return f.value(x); });
  }

  const Awkward* target;
  std::int64_t* calls;
  mutable std::vector<double> unused = std::vector<double>(target->parameters.size());
};

struct WithGradient : WithoutGradient {
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const {
    ++*calls;
    return target->density(x, gradient);
  }
};

constexpr double sinusoid_precision = 4;

}  // namespace

const std::vector<Awkward>& awkward_targets() {
  static const std::vector<Awkward> all = [] {
    std::vector<Awkward> targets = samplable();
    std::ranges::move(hopeless(), std::back_inserter(targets));
    return targets;
  }();
  return all;
}

const Awkward& awkward(const std::string& name) {
  const auto& all = awkward_targets();
  return all.at(
      static_cast<std::size_t>(std::ranges::find(all, name, &Awkward::name) - all.begin()));
}

CountedResult run_awkward(const Awkward& target, bool with_gradient, Options options) {
  for (const auto& [name, truth] : target.truths) {
    if (name.starts_with("P(")) options.events.push_back(name.substr(2, name.size() - 3));
  }
  std::int64_t calls = 0;
  const WithoutGradient model{&target, &calls};
  Result result = with_gradient ? run(WithGradient{model}, options) : run(model, options);
  return {std::move(result), calls};
}

double Sinusoid::log_density(View x) const {
  std::array<double, 3> unused{};
  return log_density_and_gradient(x, unused);
}

double Sinusoid::log_density_and_gradient(View x, MutableView gradient) const {
  double total = normals(x.subspan(1), gradient.subspan(1));
  gradient[0] = 0;
  for (std::size_t i = 0; i < times.size(); ++i) {
    const double sine = std::sin(2 * pi * x[0] * times[i]);
    const double cosine = std::cos(2 * pi * x[0] * times[i]);
    const double miss = values[i] - x[1] * sine - x[2] * cosine;
    total -= sinusoid_precision * miss * miss / 2;
    gradient[0] += sinusoid_precision * miss * 2 * pi * times[i] * (x[1] * cosine - x[2] * sine);
    gradient[1] += sinusoid_precision * miss * sine;
    gradient[2] += sinusoid_precision * miss * cosine;
  }
  return total;
}

double Sinusoid::exact_above(double threshold) const {
  // The amplitudes are normal given f, so they integrate out.
  constexpr int points = 8000;
  double above = -infinity;
  double all = -infinity;
  for (int k = 0; k < points; ++k) {
    const double f = 0.5 + 2 * (k + 0.5) / points;
    std::array<double, 5> sums = {1, 1, 0, 0, 0};
    auto& [ss, cc, sc, sy, cy] = sums;
    for (std::size_t i = 0; i < times.size(); ++i) {
      const double s = std::sin(2 * pi * f * times[i]);
      const double c = std::cos(2 * pi * f * times[i]);
      const std::array terms = {s * s, c * c, s * c, s * values[i], c * values[i]};
      for (std::size_t j = 0; j < sums.size(); ++j) sums[j] += sinusoid_precision * terms[j];
    }
    const double determinant = ss * cc - sc * sc;
    const double log_mass =
        ((cc * sy * sy - 2 * sc * sy * cy + ss * cy * cy) / determinant - std::log(determinant)) /
        2;
    all = log_add(all, log_mass);
    if (f > threshold) above = log_add(above, log_mass);
  }
  return std::exp(above - all);
}

}  // namespace shingle::test
