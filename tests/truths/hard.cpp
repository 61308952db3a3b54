#include "truths/hard.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <stdexcept>

#include "math/stats/numeric.hpp"

namespace shingle::test {
namespace {

constexpr double turn = 2 * std::numbers::pi;
constexpr Interval usual_box{-10, 10};

double log_gauss(double gap, double sd) {
  return -square(gap / sd) / 2 - std::log(sd * std::sqrt(turn));
}

Costly named(std::string name, std::vector<Parameter> parameters) {
  const std::size_t size = parameters.size();
  for (std::size_t i = 0; i < size; ++i) {
    if (parameters[i].name.empty()) parameters[i].name = fmt::format("x[{}]", i + 1);
  }
  return {std::move(name),
          {std::move(parameters), {}},
          std::vector<double>(size),
          std::vector<double>(size)};
}

Parameter angle(const char* name) { return {.name = name, .range = {0, turn}, .periodic = true}; }

/// Sums of weights and of their products with each coordinate and its square.
class Quadrature {
 public:
  explicit Quadrature(std::size_t size) : firsts_(size), seconds_(size) {}

  void add(double weight, View point, double variance = 0) {
    mass_ += weight;
    for (std::size_t i = 0; i < point.size(); ++i) {
      firsts_[i] += weight * point[i];
      seconds_[i] += weight * (square(point[i]) + variance);
    }
  }

  [[nodiscard]] Costly answer(Costly target) const {
    for (std::size_t i = 0; i < firsts_.size(); ++i) {
      target.means[i] = firsts_[i] / mass_;
      target.sds[i] = std::sqrt(seconds_[i] / mass_ - square(target.means[i]));
    }
    target.log_evidence += std::log(mass_);
    return target;
  }

 private:
  double mass_ = 0;
  std::vector<double> firsts_;
  std::vector<double> seconds_;
};

Bump along_diagonal(double weight, std::size_t dimension, double centre, double sd) {
  return {weight, std::vector(dimension, centre), sd};
}

double log_uniform(Interval range, Rng& rng) {
  return range.lower * std::pow(range.upper / range.lower, rng.uniform());
}

std::vector<Bump> strewn(std::size_t dimension, std::size_t count, Interval widths, Rng& rng) {
  std::vector<Bump> all(count);
  for (Bump& bump : all) {
    bump.weight = std::lerp(0.3, 1.0, rng.uniform());
    bump.sd = log_uniform(widths, rng);
    const double room = usual_box.upper - std::max(2.0, 5 * bump.sd);
    while (bump.centre.size() < dimension) bump.centre.push_back(room * (2 * rng.uniform() - 1));
  }
  return all;
}

double log_height(const Bump& bump, View x) {
  double total = std::log(bump.weight) + real(x.size()) * log_gauss(0, bump.sd);
  for (std::size_t i = 0; i < x.size(); ++i) total -= square((x[i] - bump.centre[i]) / bump.sd) / 2;
  return total;
}

RandomTarget with_basins(const std::string& kind, const std::vector<Bump>& all, Rng& rng) {
  constexpr int draws = 100'000;
  std::vector<double> shares(all.size());
  std::vector<double> x(all[0].centre.size());
  for (int n = 0; n < draws; ++n) {
    for (double& value : x) value = std::lerp(usual_box.lower, usual_box.upper, rng.uniform());
    const auto ruler =
        std::ranges::max_element(all, {}, [&](const Bump& bump) { return log_height(bump, x); });
    shares[static_cast<std::size_t>(ruler - all.begin())] += 1.0 / draws;
  }
  return {bumps(kind, all), kind, std::ranges::min(shares)};
}

}  // namespace

Costly bumps(std::string name, std::vector<Bump> all) {
  const std::size_t size = all[0].centre.size();
  Costly target = named(std::move(name), std::vector(size, Parameter{"", usual_box}));
  Quadrature sums(size);
  std::vector<double> heights;
  for (const Bump& bump : all) {
    sums.add(bump.weight, bump.centre, square(bump.sd));
    heights.push_back(std::log(bump.weight) + real(size) * log_gauss(0, bump.sd));
  }
  target.model.density = [all = std::move(all), heights](View x) {
    double total = -infinity;
    for (std::size_t k = 0; k < all.size(); ++k) {
      double distance = 0;
      for (std::size_t i = 0; i < x.size(); ++i) distance += square(x[i] - all[k].centre[i]);
      total = log_add(total, heights[k] - distance / square(all[k].sd) / 2);
    }
    return total;
  };
  return sums.answer(std::move(target));
}

Costly random_bumps(std::size_t dimension, std::size_t count, Interval widths, std::uint64_t seed) {
  Rng rng(seed, 6);
  return bumps(fmt::format("bumps_{}_in_{}", count, dimension),
               strewn(dimension, count, widths, rng));
}

Costly bump_on_floor(std::size_t dimension, double centre, double sd) {
  Costly target = bumps("bump_on_floor", {along_diagonal(0.5, dimension, centre, sd)});
  const double side = usual_box.upper - usual_box.lower;
  target.model.density = [bump = target.model.density,
                          floor = std::log(0.5) - real(dimension) * std::log(side)](View x) {
    return log_add(floor, bump(x));
  };
  Quadrature sums(dimension);
  sums.add(0.5, std::vector(dimension, centre), square(sd));
  sums.add(0.5, std::vector(dimension, 0.0), square(side) / 12);
  target.log_evidence = 0;
  return sums.answer(std::move(target));
}

Costly torus_ridge(double tightness, double phase, std::size_t others) {
  std::vector parameters{angle("a"), angle("b")};
  parameters.resize(2 + others, {"", {0, 1}});
  Costly target = named("torus_ridge", std::move(parameters));
  constexpr double centre = 0.3;
  constexpr double sd = 0.001;
  target.model.density = [=](View x) {
    double total = tightness * std::cos(x[0] + x[1] - phase);
    for (const double value : x.subspan(2)) total += log_gauss(value - centre, sd);
    return total;
  };
  target.means = {turn / 2, turn / 2};
  target.sds = {turn / std::sqrt(12), turn / std::sqrt(12)};
  target.means.resize(2 + others, centre);
  target.sds.resize(2 + others, sd);
  target.log_evidence = std::log(square(turn) * std::cyl_bessel_i(0, tightness));
  return target;
}

Costly aliased_period(double amplitude, double span, std::uint64_t seed) {
  constexpr double highest_amplitude = 5;
  Costly target =
      named("aliased_period",
            {{"amplitude", {0, highest_amplitude}}, {"frequency", {0, 0.5}}, angle("phase")});
  Rng rng(seed, 7);
  const double frequency = std::lerp(0.05, 0.45, rng.uniform());
  const double phase = turn * rng.uniform();
  std::vector<std::pair<double, double>> rows(80);
  for (auto& [time, value] : rows) {
    time = span * rng.uniform();
    value = amplitude * std::sin(turn * frequency * time + phase) + rng.normal();
  }
  target.model.density = [rows](View x) {
    double total = 0;
    for (const auto& [time, value] : rows) {
      const double wave = x[0] * std::sin(turn * x[1] * time + x[2]);
      total += wave * (value - wave / 2);
    }
    return total;
  };

  // By the midpoint rule. Given the frequency, the density needs only five sums.
  const auto frequencies = ceiling(0.5 * span * 100);
  constexpr int amplitudes = 100;
  constexpr int phases = 512;
  const double cell = 0.5 / real(frequencies) * highest_amplitude / amplitudes * turn / phases;
  Quadrature sums(3);
  double highest = 0;
  for (const bool summing : {false, true}) {
    for (std::int64_t n = 0; n < frequencies; ++n) {
      const double f = 0.5 * (real(n) + 0.5) / real(frequencies);
      std::complex<double> pull;
      std::complex<double> twice;
      for (const auto& [time, value] : rows) {
        const std::complex<double> wave = std::polar(1.0, turn * f * time);
        pull += value * wave;
        twice += wave * wave;
      }
      const double most = std::norm(pull) / (real(rows.size()) - std::abs(twice) + 1e-9);
      if (!summing) highest = std::max(highest, std::norm(pull) / real(rows.size()));
      for (int p = 0; p < phases && summing && most > highest - 25; ++p) {
        const double shift = turn * (p + 0.5) / phases;
        const double linear = (pull * std::polar(1.0, shift)).imag();
        const double quadratic =
            (real(rows.size()) - (twice * std::polar(1.0, 2 * shift)).real()) / 4;
        for (int a = 0; a < amplitudes; ++a) {
          const double size = highest_amplitude * (a + 0.5) / amplitudes;
          sums.add(cell * std::exp(size * (linear - size * quadratic)), std::array{size, f, shift});
        }
      }
    }
  }
  return sums.answer(std::move(target));
}

Costly funnel(std::size_t dimension, double sd) {
  Costly target = named(fmt::format("funnel_{}", dimension), std::vector<Parameter>(dimension));
  target.model.density = [=](View x) {
    double total = log_gauss(x[0], sd);
    for (const double value : x.subspan(1)) total += log_gauss(value, std::exp(x[0] / 2));
    return total;
  };
  target.sds.assign(dimension, std::exp(square(sd) / 4));
  target.sds[0] = sd;
  return target;
}

Costly model_index(std::uint64_t seed) {
  constexpr std::array priors{10.0, 3.0};
  constexpr double count = 100;
  Costly target = named("model_index", {{"k", {0, 1}, true}, {"first"}, {"second"}});
  const double mean = 1 + Rng(seed, 8).normal() / std::sqrt(count);
  target.model.density = [=](View x) {
    return log_gauss(x[1], priors[0]) + log_gauss(x[2], priors[1]) +
           log_gauss(x[x[0] == 0 ? 1 : 2] - mean, 1 / std::sqrt(count));
  };
  std::array<double, 2> masses{};
  for (std::size_t k = 0; k < 2; ++k)
    masses[k] = std::exp(log_gauss(mean, std::sqrt(square(priors[k]) + 1 / count)));
  target.log_evidence = std::log(masses[0] + masses[1]);
  for (std::size_t k = 0; k < 2; ++k) {
    const double share = masses[k] / (masses[0] + masses[1]);
    const double variance = 1 / (count + 1 / square(priors[k]));
    const double centre = count * variance * mean;
    target.means[0] = share;
    target.sds[0] = std::sqrt(share * (1 - share));
    target.means[1 + k] = share * centre;
    target.sds[1 + k] = std::sqrt(share * (variance + (1 - share) * square(centre)) +
                                  (1 - share) * square(priors[k]));
  }
  return target;
}

RandomTarget random_hard_target(std::uint64_t seed) {
  Rng rng(seed, 9);
  const std::size_t dimension = 2 + rng.below(5);
  switch (seed % 5) {
    case 0:
      return with_basins("unequal modes", strewn(dimension, 2 + rng.below(7), {0.1, 1}, rng), rng);
    case 1: {
      std::vector<Bump> both = strewn(dimension, 1, {0.5, 1.8}, rng);
      Bump spike{log_uniform({0.2, 3}, rng), both[0].centre,
                 both[0].sd * log_uniform({0.03, 0.3}, rng)};
      for (double& value : spike.centre) value += 0.5 * both[0].sd * rng.normal();
      both.push_back(std::move(spike));
      return with_basins("spike in a slab", both, rng);
    }
    case 2: {
      const double tightness = log_uniform({30, 600}, rng);
      return {torus_ridge(tightness, turn * rng.uniform(), dimension - 1), "ridge on a torus"};
    }
    case 3: {
      const double span = log_uniform({200, 4000}, rng);
      // Its peak takes 2 / span of the frequencies, and half of the phases.
      return {aliased_period(std::lerp(1.2, 2.0, rng.uniform()), span, seed), "aliased period",
              1 / span};
    }
    default:
      return {funnel(dimension, std::lerp(1.0, 3.0, rng.uniform())), "funnel"};
  }
}

const Costly& hard(const std::string& name) {
  const auto found = std::ranges::find(hard_targets(), name, &Costly::name);
  if (found == hard_targets().end()) throw std::out_of_range("no target is named " + name);
  return *found;
}

const std::vector<Costly>& hard_targets() {
  static const std::vector<Costly> all = {
      torus_ridge(300, 5.6, 5),
      aliased_period(1.5, 4000, 1),
      model_index(1),
      bumps("spike_4", {along_diagonal(0.5, 4, 0, 1), along_diagonal(0.5, 4, 0.4, 0.03)}),
      bumps("spike_10", {along_diagonal(0.1, 10, 0, 1), along_diagonal(0.9, 10, 0.3, 0.1)}),
      bump_on_floor(3, 2.5, 0.15),
      random_bumps(5, 10, {0.1, 0.6}, 1),
      random_bumps(2, 30, {0.02, 0.4}, 2),
      funnel(4, 3),
      bumps("needle", {along_diagonal(0.7, 4, -2, 1), along_diagonal(0.3, 4, 3, 0.1)})};
  return all;
}

}  // namespace shingle::test
