#include "truths/simulators.hpp"

#include <fmt/format.h>

#include <numbers>

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::test {
namespace {

/// By Runge and Kutta's rule.
Eigen::Array2d a_unit_later(Eigen::Array2d at, const auto& slope) {
  constexpr int steps = 10;
  constexpr double step = 1.0 / steps;
  for (int n = 0; n < steps; ++n) {
    const Eigen::Array2d first = slope(at);
    const Eigen::Array2d second = slope(at + step / 2 * first);
    const Eigen::Array2d third = slope(at + step / 2 * second);
    at += step / 6 * (first + 2 * second + 2 * third + slope(at + step * third));
  }
  return at;
}

/// The water in the soil, in one slow reservoir and in three quick ones, in millimetres.
struct Catchment {
  double soil = 0;
  double slow = 0;
  std::array<double, 3> quick = {};

  /// What leaves in a day.
  double flow(View x, double rain, double evaporation) {
    const double power = x[1] + 1;
    const double capacity = x[0] / power;
    const double dry = std::pow(std::abs(1 - soil / capacity), 1 / power);
    const double wetted = capacity * (1 - std::pow(std::max(0.0, dry - rain / x[0]), power));
    const double excess = std::max(0.0, rain - (wetted - soil));
    soil = std::max(0.0, wetted * (1 - evaporation / capacity));
    const auto drained = [](double& store, double inflow, double share) {
      const double outflow = share * (store + inflow);
      store += inflow - outflow;
      return outflow;
    };
    double fast = x[2] * excess;
    for (double& store : quick) fast = drained(store, fast, x[4]);
    return fast + drained(slow, (1 - x[2]) * excess, x[3]);
  }
};

constexpr Eigen::Index fine_cells = 64;

Eigen::ArrayXd middles_of(Eigen::Index cells) {
  return (Eigen::ArrayXd::LinSpaced(cells, 0, real(cells - 1)) + 0.5) / real(cells);
}

/// A column for each term.
math::Matrix cosines_in(Eigen::Index cells) {
  math::Matrix cosines(cells, fine_cells);
  for (Eigen::Index j = 0; j < fine_cells; ++j)
    cosines.col(j) = (real(j + 1) * std::numbers::pi * middles_of(cells)).cos() / real(j + 1);
  return cosines;
}

std::vector<double> heads_for(const math::Matrix& cosines, View x) {
  const Eigen::Index cells = cosines.rows();
  const Eigen::ArrayXd middles = middles_of(cells);
  const Eigen::ArrayXd resistances =
      (-cosines.leftCols(std::ssize(x)) * Eigen::Map<const math::Vector>(x.data(), std::ssize(x)))
          .array()
          .exp();
  const Eigen::ArrayXd rises =
      ((resistances * middles).sum() / resistances.sum() - middles) * resistances / real(cells);
  std::vector<double> heads;
  for (Eigen::Index i = 1; i < 16; ++i) heads.push_back(rises.head(i * cells / 16).sum());
  return heads;
}

}  // namespace

double Simulated::log_prior(View x) const {
  double total = 0;
  for (std::size_t i = 0; i < x.size(); ++i)
    total -= declared[i].range == Interval{} ? square(x[i]) / 2 : 0;
  return total;
}

void Simulated::start(MutableView x, Rng& rng) const {
  for (std::size_t i = 0; i < x.size(); ++i) {
    const Interval range = declared[i].range;
    x[i] = range == Interval{} ? rng.normal() : std::lerp(range.lower, range.upper, rng.uniform());
  }
}

double Simulated::log_likelihood(View x, View outputs) const {
  const double total = likelihood(x, outputs);
  return std::isnan(total) ? -infinity : total;
}

Costly Simulated::whole() const {
  return unanswered(name, {declared, [*this, places = detail::places_of(used, declared)](View x) {
                             std::vector<double> theta;
                             for (const std::size_t place : places) theta.push_back(x[place]);
                             return log_prior(x) + log_likelihood(x, solver(theta));
                           }});
}

Simulated lynx_and_hare(Folder data, std::size_t years) {
  const auto solver = [years](View x) {
    using Logs = Eigen::Array2d;
    const auto slope = [&](const Logs& at) {
      return Logs(x[0] - x[1] * std::exp(at[1]), x[3] * std::exp(at[0]) - x[2]);
    };
    std::vector<double> counts;
    for (Logs at(std::log(x[4]), std::log(x[5])); counts.size() < 2 * years;
         at = a_unit_later(at, slope))
      counts.insert(counts.end(), {std::exp(at[0]), std::exp(at[1])});
    return counts;
  };
  return {fmt::format("lynx_and_hare_{}", years),
          {{"alpha", {0, 3}},
           {"beta", {0, 0.3}},
           {"gamma", {0, 3}},
           {"delta", {0, 0.3}},
           {"hares", {1, 100}},
           {"lynx", {1, 100}},
           {"sd_hares", {0.01, 3}},
           {"sd_lynx", {0.01, 3}}},
          {"alpha", "beta", "gamma", "delta", "hares", "lynx"},
          solver,
          [rows = numbers_in(data / "science/hudson-bay-lynx-hare.csv")](View x, View counts) {
            double total = -real(counts.size()) / 2 * std::log(x[6] * x[7]);
            for (std::size_t i = 0; i < counts.size(); ++i)
              total -= square(std::log(rows[i / 2][2 - i % 2] / counts[i]) / x[6 + i % 2]) / 2;
            return total;
          }};
}

Simulated school_epidemic() {
  static constexpr std::array in_bed{3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4};
  const auto solver = [](View x) {
    constexpr double boys = 763;
    // Of the susceptible and the infected.
    using Logs = Eigen::Array2d;
    const auto slope = [&](const Logs& at) {
      return Logs(-x[0] * std::exp(at[1]) / boys, x[0] * std::exp(at[0]) / boys - x[1]);
    };
    std::vector<double> infected;
    for (Logs at(std::log(boys - x[2]), std::log(x[2])); infected.size() < in_bed.size();)
      infected.push_back(std::exp((at = a_unit_later(at, slope))[1]));
    return infected;
  };
  const auto likelihood = [](View x, View infected) {
    // Past this it is Poisson's, and the gamma functions would lose their digits.
    const double size = std::min(1 / x[2], 1e7);
    double total = -5 * x[2];
    for (std::size_t day = 0; const double ill : in_bed) {
      const double odds = infected[day++] / size;
      total += std::lgamma(ill + size) - std::lgamma(size) + ill * std::log(odds) -
               (ill + size) * std::log1p(odds);
    }
    return total;
  };
  return {"school_epidemic",
          {{"beta", {0, 10}}, {"gamma", {0, 5}}, {"dispersion", {0, 5}}, {"first", {0.01, 20}}},
          {"beta", "gamma", "first"},
          solver,
          likelihood};
}

Simulated catchment(Folder data, bool correlated) {
  const auto days = numbers_in(data / "science/hymod_input.csv");
  std::vector<double> seen;
  for (const auto& day : days) {
    if (day.size() > 2) seen.push_back(day[2]);
  }
  const auto solver = [days](View x) {
    constexpr double litres_a_second = 1.783e6 / 86'400;
    Catchment stores;
    std::vector<double> flows;
    for (const auto& day : days) {
      const double flow = litres_a_second * stores.flow(x, day[0], day[1]);
      if (day.size() > 2) flows.push_back(flow);
    }
    return flows;
  };
  const auto likelihood = [correlated, seen](View x, View flows) {
    double last = 0;
    double squares = 0;
    for (std::size_t i = 0; i < seen.size(); ++i) {
      const double error =
          correlated ? std::sqrt(seen[i]) - std::sqrt(flows[i]) : seen[i] - flows[i];
      squares += !correlated ? square(error) : i > 0 ? square(error - x[6] * last) : 0;
      last = error;
    }
    return -squares / square(x[5]) / 2 - real(seen.size() - (correlated ? 1 : 0)) * std::log(x[5]);
  };
  Simulated model{correlated ? "catchment_ar1" : "catchment",
                  {{"cmax", {1, 500}},
                   {"b", {0.1, 2}},
                   {"alpha", {0.1, 0.99}},
                   {"Ks", {0.001, 0.1}},
                   {"Kq", {0.1, 0.99}},
                   {"sigma", {0.01, correlated ? 5. : 50.}}},
                  {"cmax", "b", "alpha", "Ks", "Kq"},
                  solver,
                  likelihood};
  if (correlated) model.declared.push_back({"rho", {0, 0.999}});
  return model;
}

Simulated darcy_flow(std::size_t terms) {
  Simulated model{fmt::format("darcy_{}", terms),
                  {},
                  {"x"},
                  std::bind_front(heads_for, cosines_in(fine_cells)),
                  {}};
  for (std::size_t j = 1; j <= terms; ++j) model.declared.push_back({fmt::format("x[{}]", j)});
  std::vector<double> truth(fine_cells);
  for (std::size_t j = 0; j < truth.size(); ++j) truth[j] = 1.4 * std::sin(1 + 2.3 * real(j * j));
  std::vector<double> seen = model.solve(truth);
  for (std::size_t i = 0; i < seen.size(); ++i) seen[i] += 0.007 * std::sin(3 + 5.1 * real(i * i));
  model.likelihood = [seen](View /*x*/, View heads) {
    double total = 0;
    for (std::size_t i = 0; i < seen.size(); ++i) total -= square((heads[i] - seen[i]) / 0.005) / 2;
    return total;
  };
  return model;
}

CoarselySimulated coarse_darcy_flow(std::size_t terms, bool averaged) {
  math::Matrix cosines = cosines_in(fine_cells / 4);
  for (Eigen::Index i = 0; averaged && i < cosines.rows(); ++i)
    cosines.row(i) = cosines_in(fine_cells).middleRows(4 * i, 4).colwise().mean();
  return {darcy_flow(terms), std::bind_front(heads_for, cosines)};
}

}  // namespace shingle::test
