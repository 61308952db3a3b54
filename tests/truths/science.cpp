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

}  // namespace shingle::test
