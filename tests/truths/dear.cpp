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
          log_integral + std::log(2 * std::numbers::pi),
          small_budget};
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
  return {"two_peaks", {{{"a", box}, {"b", box}, {"c", box}}, density}, {-1.2, -1.2, -1.2}, {}, 0,
          small_budget};
}

Costly named(std::string name, Costly target) {
  target.name = std::move(name);
  target.budget = small_budget;
  return target;
}

Costly answered(Costly target, std::int64_t budget, std::vector<double> means,
                double log_evidence) {
  target.budget = budget;
  target.means = std::move(means);
  target.log_evidence = log_evidence;
  return target;
}

}  // namespace

const std::vector<Costly>& shapes_to_emulate() {
  const double log_root = -std::log(normal_density(0));
  static const std::vector<Costly> all{
      named("curved_pairs", curved_pairs(2, 0.5)),
      named("thin_curve", curved_pairs(1, 0.1)),
      beside_normals(
          "student_5", [](double x) { return -3 * std::log1p(x * x / 5); }, 0,
          std::log(3 * std::numbers::pi * std::sqrt(5) / 8)),
      beside_normals(
          "skewed", [](double x) { return x - std::exp(x); }, -std::numbers::egamma, 0),
      beside_normals(
          "stepped", [](double x) { return -x * x / 2 + (x > 0 ? std::numbers::ln2 : 0); },
          normal_density(0) / 1.5, log_root + std::log(1.5)),
      beside_normals(
          "walled", [](double x) { return x < -0.5 ? -infinity : -x * x / 2; },
          normal_density(0.5) / normal_share_below(0.5),
          log_root + std::log(normal_share_below(0.5))),
      two_peaks()};
  return all;
}

std::vector<Costly> posteriors_to_emulate(Folder data) {
  std::vector all{
      answered(line_fit(1), small_budget, {-1.09929, 4.5168, -0.610725}, -46.9877),
      answered(school_epidemic(), small_budget, {1.83946, 0.531315, 0.122207, 0.702331}, 6505.8318),
      answered(logistic_regression(20, 1), large_budget,
               {0.763065,   -0.0694294, -0.215337, 0.54911,  -0.307029, 0.79011,   -0.280395,
                -0.0251631, -0.195393,  -0.235059, 0.624072, 0.290827,  -0.481606, 0.0589094,
                -0.051468,  -0.546058,  0.27056,   0.357111, -0.124646, -0.48693},
               -322.8220)};
  if (data.empty()) return all;
  all.insert(
      all.end(),
      {answered(catchment(data, false), small_budget,
                {194.777, 0.102545, 0.438338, 0.045965, 0.526667, 7.52663}, -3691.1213),
       answered(catchment(data, true), large_budget,
                {122.334, 0.126837, 0.276417, 0.0415468, 0.562745, 0.460554, 0.886198}, 387.6294),
       answered(lynx_and_hare(data, 21), large_budget,
                {0.545558, 0.0276565, 0.799679, 0.0239075, 34.6493, 5.94508, 0.253213, 0.256613},
                22.9327)});
  return all;
}

}  // namespace shingle::test
