#include "truths/science.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <iterator>
#include <numbers>
#include <numeric>
#include <sstream>
#include <utility>

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::test {
namespace {

constexpr double full_circle = 2 * std::numbers::pi;

/// The numbers that each line begins with, after its date if it has one.
std::vector<std::vector<double>> numbers_in(const std::filesystem::path& path) {
  std::ifstream file(path);
  std::vector<std::vector<double>> rows;
  for (std::string line; std::getline(file, line);) {
    line.erase(0, line.find(';') + 1);
    std::ranges::replace_if(
        line, [](char c) { return c == ',' || c == ';'; }, ' ');
    std::istringstream words(line);
    std::vector<double> row(std::istream_iterator<double>{words}, {});
    if (!row.empty()) rows.push_back(std::move(row));
  }
  if (rows.empty()) throw std::runtime_error("no numbers in " + path.string());
  return rows;
}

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

/// The offset and the jitter, and then each planet's period, amplitude, eccentricity and angles.
class Velocities {
 public:
  explicit Velocities(const std::vector<std::vector<double>>& rows)
      : times_(std::ssize(rows)), values_(times_.size()) {
    math::Matrix noise(times_.size(), times_.size());
    for (Eigen::Index i = 0; const auto& row : rows) {
      times_[i] = row[0];
      values_[i] = row[1];
      for (Eigen::Index j = 0; j <= i; ++j) {
        const double lag = times_[i] - times_[j];
        noise(i, j) =
            3 *
            std::exp(-(square(std::sin(std::numbers::pi * lag / 20)) / 0.25 + square(lag) / 2500) /
                     2);
      }
      noise(i, i) += square(row[2]);
      ++i;
    }
    noise_ = math::spectrum(noise);
  }

  [[nodiscard]] double log_likelihood(View x) const {
    math::Vector gaps = values_.array() - x[0];
    for (View rest = x.subspan(2); !rest.empty(); rest = rest.subspan(5)) take_away(rest, gaps);
    const Eigen::ArrayXd variances = noise_.values.array() + square(x[1]);
    return -((noise_.vectors.transpose() * gaps).array().square() / variances +
             (full_circle * variances).log())
                .sum() /
           2;
  }

 private:
  void take_away(View planet, math::Vector& gaps) const {
    const double e = planet[2];
    const double along = planet[1] * std::cos(planet[3]);
    const double across = planet[1] * std::sin(planet[3]) * std::sqrt(1 - e * e);
    for (Eigen::Index i = 0; i < gaps.size(); ++i) {
      const double turns = (times_[i] - 300) / planet[0] + planet[4] / full_circle;
      const double mean = full_circle * (turns - std::rint(turns));
      // Kepler's equation by Halley's method, from Danby's start.
      double anomaly = mean + std::copysign(0.85 * e, mean);
      double sine = 0;
      double cosine = 0;
      for (double step = 1; std::abs(step) > 1e-4; anomaly -= step) {
        sine = std::sin(anomaly);
        cosine = std::cos(anomaly);
        const double miss = anomaly - e * sine - mean;
        step = miss / (1 - e * cosine);
        step /= std::max(0.5, 1 - step * e * sine / (1 - e * cosine) / 2);
        std::tie(sine, cosine) = std::pair(sine * (1 - step * step / 2) - step * cosine,
                                           cosine * (1 - step * step / 2) + step * sine);
      }
      gaps[i] -= (along * (cosine - e) - across * sine) / (1 - e * cosine) + along * e;
    }
  }

  math::Vector times_;
  math::Vector values_;
  math::Spectrum noise_;
};

/// A parameter's prior, by its quantiles and by its density.
struct OrbitPrior {
  Parameter parameter;
  std::function<double(double)> quantile;
  std::function<double(double)> log_density;
};

OrbitPrior flat_prior(std::string name, Interval range, bool periodic) {
  return {{.name = std::move(name), .range = range, .periodic = periodic},
          [=](double u) { return std::lerp(range.lower, range.upper, u); },
          [=](double) { return -std::log(range.upper - range.lower); }};
}

/// Of the parameter plus `knee`.
OrbitPrior log_flat_prior(std::string name, Interval range, double knee) {
  const double span = std::log((range.upper + knee) / (range.lower + knee));
  return {{std::move(name), range},
          [=](double u) { return (range.lower + knee) * std::exp(u * span) - knee; },
          [=](double x) { return -std::log((x + knee) * span); }};
}

OrbitPrior rayleigh_prior(std::string name, double sd) {
  const double kept = -std::expm1(-0.5 / square(sd));
  return {{std::move(name), {0, 1}},
          [=](double u) { return sd * std::sqrt(-2 * std::log1p(-u * kept)); },
          [=](double e) { return std::log(e / square(sd) / kept) - square(e / sd) / 2; }};
}

}  // namespace

Costly orbits(Folder data, int set, std::size_t planets, OrbitForm form) {
  const Velocities velocities(numbers_in(data / fmt::format("velocities/rvs_{:04}.txt", set)));
  std::vector priors{flat_prior("C", {-1000, 1000}, false), log_flat_prior("J", {0, 99}, 1)};
  for (std::size_t p = 1; p <= planets; ++p) {
    const auto name = [&](const char* stem) { return fmt::format("{}[{}]", stem, p); };
    priors.insert(priors.end(),
                  {log_flat_prior(name("P"), {1.25, 1e4}, 0),
                   log_flat_prior(name("K"), {0, 999}, 1), rayleigh_prior(name("e"), 0.2),
                   flat_prior(name("omega"), {0, full_circle}, form != OrbitForm::open_cube),
                   flat_prior(name("M"), {0, full_circle}, form != OrbitForm::open_cube)});
  }
  Plain model;
  for (const OrbitPrior& prior : priors) {
    Parameter& parameter = model.declared.emplace_back(prior.parameter);
    if (form != OrbitForm::physical) parameter.range = {0, 1};
  }
  model.density = [=](View given) {
    std::vector x(given.begin(), given.end());
    double total = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (form == OrbitForm::physical) {
        total += priors[i].log_density(x[i]);
      } else {
        x[i] = priors[i].quantile(x[i]);
      }
    }
    return total + velocities.log_likelihood(x);
  };
  constexpr std::array forms{"physical", "unit_cube", "open_cube"};
  Costly target = unanswered(
      fmt::format("orbits_{}_in_{}_{}", planets, set, forms.at(static_cast<std::size_t>(form))),
      std::move(model));
  target.truth_error = 0.02;
  // By importance sampling over a grid of frequencies.
  constexpr std::array evidences{-445.96, -386.10, -376.15, -369.58, -378.93, -392.54};
  if (planets == 1) target.log_evidence = evidences.at(static_cast<std::size_t>(set - 1));
  // Not exact: three runs with no start agree on it.
  if (planets == 2 && set == 1) target.log_evidence = -398.80;
  return target;
}

Costly galaxies(Folder data, std::size_t normals) {
  Plain model;
  for (const auto& [stem, range, count] : {std::tuple("mean", Interval{}, normals),
                                           std::tuple("variance", Interval{0, infinity}, normals),
                                           std::tuple("weight", Interval{0, 1}, normals - 1)}) {
    for (std::size_t k = 1; k <= count; ++k)
      model.declared.push_back({fmt::format("{}[{}]", stem, k), range});
  }
  model.density = [normals, rows = numbers_in(data / "science/galaxies.csv")](View x) {
    const View means = x.first(normals);
    const View variances = x.subspan(normals, normals);
    std::vector<double> heights(x.begin() + 2 * std::ssize(means), x.end());
    heights.push_back(1 - std::accumulate(heights.begin(), heights.end(), 0.0));
    if (heights.back() <= 0 || !std::ranges::is_sorted(means)) return -infinity;
    double total = 0;
    for (std::size_t k = 0; k < normals; ++k) {
      total -= square((means[k] - 20) / 10) / 2 + 4 * std::log(variances[k]) + 20 / variances[k];
      heights[k] /= std::sqrt(variances[k]);
    }
    for (const auto& row : rows) {
      double density = 0;
      for (std::size_t k = 0; k < normals; ++k)
        density += heights[k] * std::exp(-square(row[0] - means[k]) / variances[k] / 2);
      total += std::log(density);
    }
    return total;
  };
  Costly target = unanswered(fmt::format("galaxies_{}", normals), std::move(model));
  // By Gibbs sampling.
  target.truth_error = 0.005;
  if (normals == 3) target.means[4] = 5.008;
  if (normals == 4)
    std::ranges::copy(std::array{9.765, 19.82, 22.756, 31.34}, target.means.begin());
  return target;
}

Costly lynx_and_hare(Folder data, std::size_t years) {
  Plain model{{{"alpha", {0, 3}},
               {"beta", {0, 0.3}},
               {"gamma", {0, 3}},
               {"delta", {0, 0.3}},
               {"hares", {1, 100}},
               {"lynx", {1, 100}},
               {"sd_hares", {0.01, 3}},
               {"sd_lynx", {0.01, 3}}},
              {}};
  auto rows = numbers_in(data / "science/hudson-bay-lynx-hare.csv");
  rows.resize(years);
  model.density = [rows](View x) {
    using Logs = Eigen::Array2d;
    const auto slope = [&](const Logs& at) {
      return Logs(x[0] - x[1] * std::exp(at[1]), x[3] * std::exp(at[0]) - x[2]);
    };
    Logs at(std::log(x[4]), std::log(x[5]));
    const Logs sds(x[6], x[7]);
    double total = 0;
    for (const auto& row : rows) {
      total -= (((Logs(row[2], row[1]).log() - at) / sds).square() / 2 + sds.log()).sum();
      at = a_unit_later(at, slope);
    }
    return std::isnan(total) ? -infinity : total;
  };
  return unanswered(fmt::format("lynx_and_hare_{}", years), std::move(model));
}

Costly school_epidemic() {
  Plain model{{{"beta", {0, 10}}, {"gamma", {0, 5}}, {"dispersion", {0, 5}}, {"first", {0.01, 20}}},
              {}};
  model.density = [](View x) {
    constexpr double boys = 763;
    // Of the susceptible and the infected.
    using Logs = Eigen::Array2d;
    const auto slope = [&](const Logs& at) {
      return Logs(-x[0] * std::exp(at[1]) / boys, x[0] * std::exp(at[0]) / boys - x[1]);
    };
    Logs at(std::log(boys - x[3]), std::log(x[3]));
    // Past this it is Poisson's, and the gamma functions would lose their digits.
    const double size = std::min(1 / x[2], 1e7);
    double total = -5 * x[2];
    for (const double ill : {3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4}) {
      at = a_unit_later(at, slope);
      total += std::lgamma(ill + size) - std::lgamma(size) + ill * (at[1] - std::log(size)) -
               (ill + size) * std::log1p(std::exp(at[1]) / size);
    }
    return std::isnan(total) ? -infinity : total;
  };
  return unanswered("school_epidemic", std::move(model));
}

Costly catchment(Folder data, bool correlated) {
  Plain model{{{"cmax", {1, 500}},
               {"b", {0.1, 2}},
               {"alpha", {0.1, 0.99}},
               {"Ks", {0.001, 0.1}},
               {"Kq", {0.1, 0.99}},
               {"sigma", {0.01, correlated ? 5. : 50.}}},
              {}};
  if (correlated) model.declared.push_back({"rho", {0, 0.999}});
  model.density = [correlated, days = numbers_in(data / "science/hymod_input.csv")](View x) {
    constexpr double litres_a_second = 1.783e6 / 86'400;
    const double rho = correlated ? x[6] : 0;
    Catchment stores;
    std::optional<double> last;
    double squares = 0;
    double count = 0;
    for (const auto& day : days) {
      const double flow = litres_a_second * stores.flow(x, day[0], day[1]);
      if (day.size() < 3) continue;
      const double error = correlated ? std::sqrt(day[2]) - std::sqrt(flow) : day[2] - flow;
      const std::optional<double> before = std::exchange(last, error);
      if (correlated && !before) continue;
      squares += square(error - rho * before.value_or(0));
      ++count;
    }
    return -squares / square(x[5]) / 2 - count * std::log(x[5]);
  };
  return unanswered(correlated ? "catchment_ar1" : "catchment", std::move(model));
}

Costly darcy_flow(std::size_t terms) {
  constexpr Eigen::Index cells = 64;
  const Eigen::ArrayXd middles = (Eigen::ArrayXd::LinSpaced(cells, 0, cells - 1) + 0.5) / cells;
  math::Matrix cosines(cells, cells);
  for (Eigen::Index j = 0; j < cells; ++j)
    cosines.col(j) = (real(j + 1) * std::numbers::pi * middles).cos() / real(j + 1);
  const auto heads = [=](View x) {
    const Eigen::ArrayXd resistances =
        (-cosines.leftCols(std::ssize(x)) * Eigen::Map<const math::Vector>(x.data(), std::ssize(x)))
            .array()
            .exp();
    const Eigen::ArrayXd rises =
        ((resistances * middles).sum() / resistances.sum() - middles) * resistances / cells;
    Eigen::ArrayXd found(15);
    for (Eigen::Index i = 0; i < found.size(); ++i) found[i] = rises.head(4 * (i + 1)).sum();
    return found;
  };
  std::vector<double> truth(cells);
  for (std::size_t j = 0; j < truth.size(); ++j) truth[j] = 1.4 * std::sin(1 + 2.3 * real(j * j));
  const Eigen::ArrayXd seen =
      heads(truth) + 0.007 * (3 + 5.1 * Eigen::ArrayXd::LinSpaced(15, 0, 14).square()).sin();
  Plain model;
  for (std::size_t j = 1; j <= terms; ++j) model.declared.push_back({fmt::format("x[{}]", j)});
  model.density = [=](View x) {
    const double total = -((heads(x) - seen) / 0.005).square().sum() / 2 -
                         std::inner_product(x.begin(), x.end(), x.begin(), 0.0) / 2;
    return std::isnan(total) ? -infinity : total;
  };
  return unanswered(fmt::format("darcy_{}", terms), std::move(model));
}

}  // namespace shingle::test
