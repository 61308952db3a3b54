#include "truths/dear.hpp"

#include <numbers>

#include "math/stats/numeric.hpp"
#include "truths/regressions.hpp"

namespace shingle::test {
namespace {

constexpr std::int64_t small_budget = 3000;
constexpr std::int64_t large_budget = 6000;

/// The first coordinate has this log density, mean and log integral. Two more are standard normal.
Costly beside_normals(std::string name, const std::function<double(double)>& first, double mean,
                      double log_integral) {
  const auto density = [first](View x) { return first(x[0]) - (square(x[1]) + square(x[2])) / 2; };
  return {std::move(name),
          {{{"a"}, {"b"}, {"c"}}, density},
          {mean, 0, 0},
          {},
          log_integral + std::log(2 * std::numbers::pi)};
}

Costly two_peaks() {
  const auto density = [](View x) {
    double wide = std::log(0.7);
    double narrow = std::log(0.3);
    for (const double value : x) {
      wide += std::log(normal_density(0)) - square(value + 3) / 2;
      narrow += std::log(2 * normal_density(0)) - 2 * square(value - 3);
    }
    return log_add(wide, narrow);
  };
  constexpr Interval box{-10, 10};
  return {"two_peaks", {{{"a", box}, {"b", box}, {"c", box}}, density}, {-1.2, -1.2, -1.2}, {}, 0};
}

/// `costly` is the member of the model that is to be counted.
template <class Model, class Member>
Dear dear(Costly target, std::int64_t budget, Model model, Member costly) {
  target.budget = budget;
  return {std::move(target), [=](const Options& options, std::int64_t& calls) {
            Model counted = model;
            counted.*costly = [&](View x) {
              ++calls;
              return (model.*costly)(x);
            };
            return run(counted, options);
          }};
}

Dear dear(const Costly& target, std::int64_t budget = small_budget) {
  return dear(target, budget, target.model, &Plain::density);
}

Costly named(std::string name, Costly target) {
  target.name = std::move(name);
  return target;
}

Costly answered(Costly target, std::vector<double> means, double log_evidence) {
  target.means = std::move(means);
  target.log_evidence = log_evidence;
  return target;
}

Costly epidemic() {
  return answered(school_epidemic().whole(), {1.83946, 0.531315, 0.122207, 0.702331}, 6505.8318);
}

Costly river(Folder data, bool correlated) {
  const Costly target = catchment(data, correlated).whole();
  if (!correlated)
    return answered(target, {194.777, 0.102545, 0.438338, 0.045965, 0.526667, 7.52663}, -3691.1213);
  return answered(target, {122.334, 0.126837, 0.276417, 0.0415468, 0.562745, 0.460554, 0.886198},
                  387.6294);
}

Costly pelts(Folder data) {
  return answered(lynx_and_hare(data, 21).whole(),
                  {0.545558, 0.0276565, 0.799679, 0.0239075, 34.6493, 5.94508, 0.253213, 0.256613},
                  22.9327);
}

Costly rod() {
  return answered(
      darcy_flow(50).whole(),
      {0.9762,  0.1838,  -0.5795, -0.5060, -0.0314, 1.0042,  -0.3925, 0.2953, -0.7392, 0.4233,
       0.2694,  0.0799,  0.1435,  -0.1900, 0.2552,  -0.0150, -0.1513, 0.0964, -0.0627, 0.0102,
       -0.1420, -0.0411, 0.1083,  -0.0370, 0.0447,  -0.0787, 0.0170,  0.0165, 0.0016,  0.0019,
       -0.0013, -0.0016, 0.0022,  -0.0037, -0.0044, -0.0099, -0.0039, 0.0357, -0.0202, 0.0153,
       -0.0425, 0.0207,  0.0316,  0.0037,  0.0155,  -0.0205, 0.0283,  0.0003, -0.0257, 0.0145},
      30.0237);
}

struct Approximated : Plain {
  std::function<double(View)> rough;

  [[nodiscard]] double approximate_log_density(View x) const { return rough(x); }
};

Costly skewed() {
  return beside_normals(
      "skewed", [](double x) { return x - std::exp(x); }, -std::numbers::egamma, 0);
}

}  // namespace

std::vector<Dear> shapes_to_emulate() {
  const double log_root = -std::log(normal_density(0));
  Costly boxed = named("boxed_pairs", curved_pairs(2, 0.5));
  for (std::size_t i = 0; i < 4; ++i)
    boxed.model.declared[i].range = i % 2 == 0 ? Interval{-6, 6} : Interval{-4, 40};
  return {dear(named("curved_pairs", curved_pairs(2, 0.5))),
          dear(boxed),
          dear(named("thin_curve", curved_pairs(1, 0.1))),
          dear(beside_normals(
              "student_5", [](double x) { return -3 * std::log1p(x * x / 5); }, 0,
              std::log(3 * std::numbers::pi * std::sqrt(5) / 8))),
          dear(skewed()),
          dear(beside_normals(
              "stepped", [](double x) { return -x * x / 2 + (x > 0 ? std::numbers::ln2 : 0); },
              normal_density(0) / 1.5, log_root + std::log(1.5))),
          dear(beside_normals(
              "walled", [](double x) { return x < -0.5 ? -infinity : -x * x / 2; },
              normal_density(0.5) / normal_share_below(0.5),
              log_root + std::log(normal_share_below(0.5)))),
          dear(two_peaks())};
}

std::vector<Dear> further_shapes_to_emulate() {
  const auto by_midpoints = [](const char* name, const std::function<double(double)>& first) {
    constexpr double step = 1e-3;
    double integral = 0;
    double moment = 0;
    for (int i = -100'000; i < 100'000; ++i) {
      const double x = step * (i + 0.5);
      integral += step * std::exp(first(x));
      moment += step * x * std::exp(first(x));
    }
    return dear(beside_normals(name, first, moment / integral, std::log(integral)));
  };
  Costly cubic = beside_normals(
      "cubic_curve", [](double x) { return -x * x / 2; }, 0, -std::log(normal_density(0)));
  cubic.model.density = [straight = cubic.model.density](View x) {
    return straight(std::array{x[0], x[1] - std::pow(x[0], 3) / 3, x[2] - x[0]});
  };
  return {dear(cubic),
          by_midpoints("lopsided_tails",
                       [](double x) { return x > 0 ? -4.5 * std::log1p(x * x / 8) : -2 * x * x; }),
          by_midpoints("staircase", [](double x) { return 0.3 * std::floor(2 * x) - x * x / 2; }),
          by_midpoints("touching_peaks", [](double x) {
            return log_add(0.5 - 2 * square(x + 2), -square(x - 1.5) / 2);
          })};
}

std::vector<Dear> posteriors_to_emulate(Folder data) {
  std::vector all{
      dear(answered(line_fit(1), {-1.09929, 4.5168, -0.610725}, -46.9877)), dear(epidemic()),
      dear(answered(logistic_regression(20, 1),
                    {0.763065,   -0.0694294, -0.215337, 0.54911,  -0.307029, 0.79011,   -0.280395,
                     -0.0251631, -0.195393,  -0.235059, 0.624072, 0.290827,  -0.481606, 0.0589094,
                     -0.051468,  -0.546058,  0.27056,   0.357111, -0.124646, -0.48693},
                    -322.8220),
           large_budget)};
  if (data.empty()) return all;
  all.insert(all.end(), {dear(river(data, false)), dear(river(data, true), large_budget),
                         dear(pelts(data), large_budget)});
  return all;
}

std::vector<Dear> simulators_to_emulate(Folder data) {
  const auto simulated = [](const Costly& target, const char* form, std::int64_t budget,
                            auto model) {
    return dear(named(target.name + form, target), budget, model, &Simulated::solver);
  };
  std::vector all{simulated(epidemic(), "_outputs", 1000, school_epidemic()),
                  simulated(rod(), "_outputs", large_budget, darcy_flow(50)),
                  simulated(rod(), "_averaged", 1500, coarse_darcy_flow(50, true)),
                  simulated(rod(), "_aliased", large_budget, coarse_darcy_flow(50, false))};
  if (data.empty()) return all;
  all.insert(all.end(), {simulated(pelts(data), "_outputs", 1500, lynx_and_hare(data, 21)),
                         simulated(river(data, false), "_outputs", 1000, catchment(data, false)),
                         simulated(river(data, true), "_outputs", 1500, catchment(data, true))});
  return all;
}

std::vector<Dear> poorly_approximated() {
  const auto by = [](const char* name, const Costly& target, double shift, double width) {
    const Approximated model{target.model, [=](View x) {
                               double total = 0;
                               for (const double value : x)
                                 total -= square((value - shift) / width) / 2;
                               return total;
                             }};
    return dear(named(name, target), small_budget, model, &Plain::density);
  };
  return {by("approximated_off", skewed(), 4, 1), by("approximated_narrow", skewed(), 1, 0.4),
          by("approximated_wide", curved_pairs(1, 0.5), 0, 3),
          by("approximated_one_peak", two_peaks(), -3, 1)};
}

}  // namespace shingle::test
