#include "truths/reliability.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

#include "math/stats/numeric.hpp"
#include "truths/laws.hpp"

namespace shingle::test {
namespace {

using std::numbers::sqrt2;
using Curve = std::function<double(double)>;

struct Input {
  Curve log_density;
  Interval range = {};
};

Input normal_input(double mean = 0, double sd = 1) {
  return {[=](double x) { return -square((x - mean) / sd) / 2; }};
}

Input lognormal_input(double mean, double sd) {
  return {[=](double x) { return -square((std::log(x) - mean) / sd) / 2 - std::log(x); },
          {0, infinity}};
}

Input gumbel_input(double mode, double scale) {
  return {[=](double x) { return -(x - mode) / scale - std::exp(-(x - mode) / scale); }};
}

Structure structure_of(const std::vector<Input>& inputs, std::function<double(View)> g) {
  Structure model{{}, std::move(g)};
  for (const Input& input : inputs)
    model.declared.push_back({fmt::format("x[{}]", model.declared.size() + 1), input.range});
  model.density = [inputs](View x) {
    double total = 0;
    for (std::size_t i = 0; i < x.size(); ++i) total += inputs[i].log_density(x[i]);
    return total;
  };
  return model;
}

/// By midpoints, over a standard normal.
double expectation(const Curve& of) {
  constexpr double step = 0.002;
  double total = 0;
  for (int i = -6000; i < 6000; ++i)
    total += std::exp(-square(step * (i + 0.5)) / 2) * of(step * (i + 0.5));
  return total * step / std::sqrt(2 * std::numbers::pi);
}

double sum_of(View x) { return std::accumulate(x.begin(), x.end(), 0.0); }
double squares_of(View x) { return std::inner_product(x.begin(), x.end(), x.begin(), 0.0); }

Reliability sphere(std::size_t dimension, double bar) {
  return {fmt::format("sphere{}", dimension),
          normal_structure(dimension, [=](View x) { return bar - squares_of(x); }),
          boost::math::gamma_q(real(dimension) / 2, bar / 2)};
}

Reliability plane(const std::string& name, std::size_t dimension, double distance) {
  return {name,
          normal_structure(
              dimension, [=](View x) { return distance * std::sqrt(real(x.size())) - sum_of(x); }),
          normal_below(-distance)};
}

Reliability series(std::size_t dimension, double distance) {
  return {fmt::format("series{}", dimension),
          normal_structure(dimension, [=](View x) { return distance - std::ranges::max(x); }),
          1 - std::pow(normal_below(distance), dimension)};
}

Reliability lognormal_product(std::size_t dimension) {
  const double bar = real(dimension) + 4.2 * 0.1 * std::sqrt(real(dimension));
  const auto g = [=](View x) {
    return 1 - std::accumulate(x.begin(), x.end(), std::exp(-bar), std::multiplies());
  };
  return {fmt::format("lognormals{}", dimension),
          structure_of(std::vector(dimension, lognormal_input(1, 0.1)), g), normal_below(-4.2)};
}

/// Neighbours have a correlation of 0.7.
Reliability correlated_chain(std::size_t dimension) {
  Structure model = normal_structure(dimension, [](View x) { return 6.5 - x.front() - x.back(); });
  model.density = [](View x) {
    double squares = square(x[0]);
    for (std::size_t i = 1; i < x.size(); ++i) squares += square(x[i] - 0.7 * x[i - 1]) / 0.51;
    return -squares / 2;
  };
  return {fmt::format("correlated{}", dimension), model,
          normal_below(-6.5 / std::sqrt(2 + 2 * std::pow(0.7, dimension - 1)))};
}

double four_branches(View x) {
  const double u = x[0] - x[1];
  return std::min(3 + 0.1 * u * u - std::abs(x[0] + x[1]) / sqrt2, 7 / sqrt2 - std::abs(u));
}

double rp110(View x) {
  return std::min(x[0] <= 3.5 ? 0.85 - 0.1 * x[0] : 4 - x[0],
                  x[1] <= 2 ? 2.3 - x[1] : 0.5 - 0.1 * x[1]);
}

}  // namespace

Structure normal_structure(std::size_t dimension, std::function<double(View)> g) {
  return structure_of(std::vector(dimension, normal_input()), std::move(g));
}

const std::vector<Reliability>& reliability_problems() {
  static const std::vector<Reliability> all = {
      {"four_branches", normal_structure(2, four_branches), 2.2228e-3},
      {"rp111", normal_structure(2, [](View x) { return 12.5 - std::abs(x[0] * x[1]); }),
       8.0351e-7},
      {"rp28",
       structure_of({normal_input(78064, 11710), normal_input(0.0104, 0.00156)},
                    [](View x) { return x[0] * x[1] - 146.14; }),
       1.4532e-7},
      {"rp77",
       structure_of({normal_input(10, 0.5), normal_input(), normal_input(4, 1)},
                    [](View x) { return x[2] <= 5 ? x[0] - x[1] - x[2] : x[2] - x[1]; }),
       2.6908e-7},
      plane("rp107", 10, 5),
      {"rp110", normal_structure(2, rp110), 3.1958e-5},
      {"rp63",
       normal_structure(100, [](View x) { return 0.1 * squares_of(x.subspan(1)) - 4.5 - x[0]; }),
       3.7694e-4},
      {"paraboloid",
       normal_structure(5, [](View x) { return 3.5 - x[0] + squares_of(x.subspan(1)); }),
       2.8102e-6}};
  return all;
}

const std::vector<Reliability>& further_reliability_problems() {
  static const std::vector<Reliability> all = {
      {"rp54",
       structure_of(std::vector(20, Input{std::negate(), {0, infinity}}),
                    [](View x) { return sum_of(x) - 8.951; }),
       boost::math::gamma_p(20, 8.951)},
      {"rp31", normal_structure(2, [](View x) { return 2 - x[1] + 256 * std::pow(x[0], 4); }),
       expectation([](double x) { return normal_below(-2 - 256 * std::pow(x, 4)); })},
      {"rp89",
       normal_structure(2, [](View x) { return std::min(8 - x[0] * x[0], 6 - x[0] / 5) - x[1]; }),
       expectation([](double x) { return normal_below(-std::min(8 - x * x, 6 - x / 5)); })},
      {"gumbel_load",
       structure_of({lognormal_input(6, 0.08), gumbel_input(100, 20)},
                    [](View x) { return x[0] - x[1]; }),
       expectation(
           [](double z) { return -std::expm1(-std::exp((100 - std::exp(6 + 0.08 * z)) / 20)); })},
      {"uniform_corner",
       structure_of(std::vector(5, Input{[](double) { return 0.0; }, {0, 1}}),
                    [](View x) { return sum_of(x) - 0.2; }),
       std::pow(0.2, 5) / 120},
      sphere(6, 36),
      sphere(60, 110),
      {"stairs", normal_structure(3, [](View x) { return std::floor(4.5 - x[0]); }),
       normal_below(-4.5)},
      {"pass_or_fail", normal_structure(2, [](View x) { return std::abs(x[0]) > 4.5 ? -1 : 1; }),
       2 * normal_below(-4.5)},
      plane("one_in_a_trillion", 4, 7.0345),
      plane("plane100", 100, 4),
      series(8, 4.5),
      series(20, 4.5),
      lognormal_product(6),
      lognormal_product(50),
      correlated_chain(10),
      correlated_chain(40)};
  return all;
}

const Reliability& reliability(const std::string& name) {
  for (const auto* all : {&reliability_problems(), &further_reliability_problems()}) {
    const auto found = std::ranges::find(*all, name, &Reliability::name);
    if (found != all->end()) return *found;
  }
  throw std::out_of_range("no problem is named " + name);
}

Failures weigh_failure(Structure model, Options options, bool cheap_density) {
  model.calls = std::make_shared<std::int64_t>();
  if (options.events.empty()) options.events = {"g<0"};
  options.relative_accuracy = options.relative_accuracy.value_or(0.1);
  return {cheap_density ? run(CostlyStructure{model}, options) : run(model, options), *model.calls};
}

}  // namespace shingle::test
