#include "truths/costly.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "math/stats/numeric.hpp"

namespace shingle::test {
namespace {

constexpr double log_root_two_pi = 0.9189385332046727;

Costly blank(const std::string& kind, std::size_t dimension, Interval range = {}) {
  Costly target{fmt::format("{}_{}", kind, dimension),
                {},
                std::vector<double>(dimension),
                std::vector<double>(dimension, 1)};
  for (std::size_t i = 1; i <= dimension; ++i)
    target.model.declared.push_back({fmt::format("x[{}]", i), range});
  return target;
}

double log_normal_at(double x, double mean, double sd) {
  return -square((x - mean) / sd) / 2 - std::log(sd) - log_root_two_pi;
}

/// By the midpoint rule.
double integral(Interval range, const std::function<double(double)>& height, int points = 20'000) {
  double sum = 0;
  for (int i = 0; i < points; ++i)
    sum += height(std::lerp(range.lower, range.upper, (i + 0.5) / points));
  return sum * (range.upper - range.lower) / points;
}

struct Marginal {
  double log_mass;
  double mean;
  double sd;
};

Marginal marginal(Interval range, const std::function<double(double)>& height,
                  int points = 20'000) {
  const auto moment = [&](int power) {
    return integral(
        range, [&](double x) { return std::pow(x, power) * height(x); }, points);
  };
  const double mass = moment(0);
  const double mean = moment(1) / mass;
  return {std::log(mass), mean, std::sqrt(moment(2) / mass - square(mean))};
}

Costly shells(std::size_t dimension, double width = 0.1) {
  Costly target = blank("shells", dimension, {-6, 6});
  const double size = real(dimension);
  target.model.density = [=](View x) {
    double across = 0;
    for (const double value : x.subspan(1)) across += square(value);
    const auto shell = [&](double centre) {
      return log_normal_at(std::sqrt(square(x[0] - centre) + across), 2, width);
    };
    return log_add(shell(-3.5), shell(3.5)) - size * std::log(12);
  };
  const Marginal radius = marginal({0, 4}, [&](double r) {
    return std::pow(r, size - 1) * std::exp(log_normal_at(r, 2, width));
  });
  const double variance = (square(radius.mean) + square(radius.sd)) / size;
  target.sds.assign(dimension, std::sqrt(variance));
  target.sds[0] = std::sqrt(variance + square(3.5));
  target.log_evidence = std::log(4 * std::pow(std::numbers::pi, size / 2) / std::tgamma(size / 2)) +
                        radius.log_mass - size * std::log(12);
  return target;
}

Costly eggbox(const char* name, double side) {
  Costly target = blank("", 2, {0, side});
  target.name = name;
  const auto level = [=](double x, double y) {
    return std::pow(2 + std::cos(x / 2) * std::cos(y / 2), 5) - 2 * std::log(side);
  };
  target.model.density = [=](View x) { return level(x[0], x[1]); };
  constexpr int points = 600;
  const Marginal each = marginal(
      {0, side},
      [&](double x) {
        return integral(
            {0, side}, [&](double y) { return std::exp(level(x, y)); }, points);
      },
      points);
  target.means = {each.mean, each.mean};
  target.sds = {each.sd, each.sd};
  target.log_evidence = each.log_mass;
  return target;
}

Costly ridge(const char* name, double successes, double trials) {
  Costly target = blank("", 2, {0, 1});
  target.name = name;
  const double ways =
      std::lgamma(trials + 1) - std::lgamma(successes + 1) - std::lgamma(trials - successes + 1);
  const auto level = [=](double p) {
    return ways + successes * std::log(p) + (trials - successes) * std::log1p(-p);
  };
  target.model.density = [=](View x) { return level(x[0] * x[1]); };
  // Given their product p, either factor has a density in proportion to 1 / x, from p to 1.
  const auto moment = [&](double power) {
    return integral({0, 1}, [&](double p) {
      return std::exp(level(p)) * (power == 0 ? -std::log(p) : (1 - std::pow(p, power)) / power);
    });
  };
  target.means.assign(2, moment(1) / moment(0));
  target.sds.assign(2, std::sqrt(moment(2) / moment(0) - square(target.means[0])));
  target.log_evidence = std::log(moment(0));
  return target;
}

Costly pairs(std::size_t dimension, double tightness = 10) {
  Costly target = blank("pairs", dimension);
  target.model.density = [=](View x) {
    double total = 0;
    for (std::size_t i = 0; i < x.size(); i += 2) {
      total += log_normal_at(x[i], 0, 3) + log_normal_at(x[i + 1], 0, 3) -
               tightness * square(square(x[i]) - x[i + 1]) - square(x[i] - 1);
    }
    return total;
  };
  // The second of a pair is normal, given the first.
  const double noise = 1 / (2 * tightness);
  const double pull = 9 / (9 + noise);
  const auto height = [&](double x) {
    return std::sqrt(std::numbers::pi / tightness) *
           std::exp(log_normal_at(x, 0, 3) + log_normal_at(x * x, 0, std::sqrt(9 + noise)) -
                    square(x - 1));
  };
  const Marginal first = marginal({-8, 8}, height);
  const double second = square(first.mean) + square(first.sd);
  const double fourth = integral({-8, 8}, [&](double x) { return std::pow(x, 4) * height(x); }) /
                        std::exp(first.log_mass);
  for (std::size_t i = 0; i < dimension; i += 2) {
    target.means[i] = first.mean;
    target.sds[i] = first.sd;
    target.means[i + 1] = pull * second;
    target.sds[i + 1] = std::sqrt(pull * noise + square(pull) * (fourth - square(second)));
    target.log_evidence += first.log_mass;
  }
  return target;
}

Costly log_gamma(std::size_t dimension) {
  Costly target = blank("log_gamma", dimension, {-30, 30});
  const auto skewed = [=](std::size_t i) { return i != 1 && i < (dimension + 2) / 2; };
  target.model.density = [=](View x) {
    double total = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const auto law = [&](double u) {
        return skewed(i) ? u - std::exp(u) : log_normal_at(u, 0, 1);
      };
      total += i < 2 ? log_add(law(x[i] - 10), law(x[i] + 10)) - std::log(2) : law(x[i] - 10);
    }
    return total - real(dimension) * std::log(60);
  };
  for (std::size_t i = 0; i < dimension; ++i) {
    target.means[i] = (i < 2 ? 0 : 10) - (skewed(i) ? std::numbers::egamma : 0);
    target.sds[i] = std::sqrt((i < 2 ? 100 : 0) + (skewed(i) ? square(std::numbers::pi) / 6 : 1));
  }
  target.log_evidence = -real(dimension) * std::log(60);
  return target;
}

/// Tempering loses the narrower mode.
Costly unequal_modes(std::size_t dimension, double share, double width) {
  Costly target = blank("unequal_modes", dimension);
  target.model.density = [=](View x) {
    double broad = std::log1p(-share);
    double narrow = std::log(share);
    for (const double value : x) {
      broad += log_normal_at(value, -4, 1);
      narrow += log_normal_at(value, 4, width);
    }
    return log_add(broad, narrow);
  };
  target.means.assign(dimension, 8 * share - 4);
  target.sds.assign(dimension,
                    std::sqrt(std::lerp(1, square(width), share) + 64 * share * (1 - share)));
  return target;
}

/// The same target, in coordinates that are stretched and then moved.
Costly moved(const std::string& name, Costly target, double stretch, double shift) {
  target.name = name + "_" + target.name;
  for (double& mean : target.means) mean = stretch * mean + shift;
  for (double& sd : target.sds) sd *= stretch;
  target.model.density = [=, before = target.model.density](View x) {
    std::vector<double> back(x.begin(), x.end());
    for (double& value : back) value = (value - shift) / stretch;
    return before(back) - real(x.size()) * std::log(stretch);
  };
  return target;
}

Costly student(std::size_t dimension, double degrees) {
  Costly target = blank("student", dimension);
  const double power = (degrees + real(dimension)) / 2;
  target.model.density = [=](View x) {
    double distance = 0;
    for (const double value : x) distance += square(value);
    return -power * std::log1p(distance / degrees);
  };
  target.sds.assign(dimension, std::sqrt(degrees / (degrees - 2)));
  target.log_evidence = std::lgamma(degrees / 2) - std::lgamma(power) +
                        real(dimension) / 2 * std::log(degrees * std::numbers::pi);
  return target;
}

Costly within(std::int64_t budget, Costly target) {
  target.budget = budget;
  return target;
}

}  // namespace

Costly correlated_normal(std::size_t dimension, double correlation) {
  Costly target = blank("normal", dimension);
  const double rest = std::sqrt(1 - square(correlation));
  target.model.density = [=](View x) {
    double total = log_normal_at(x[0], 0, 1);
    for (std::size_t i = 1; i < x.size(); ++i)
      total += log_normal_at(x[i], correlation * x[i - 1], rest);
    return total;
  };
  return target;
}

Costly scattered_modes(std::size_t dimension, std::size_t count, std::uint64_t seed) {
  Costly target = blank("scattered_modes", dimension, {-15, 15});
  Rng rng(seed, 5);
  std::vector<std::pair<std::vector<double>, double>> modes;
  std::vector<double> squares(dimension);
  while (modes.size() < count) {
    auto& [centre, sd] = modes.emplace_back(dimension, 0.05 * std::pow(10, rng.uniform()));
    for (std::size_t i = 0; i < dimension; ++i) {
      centre[i] = 20 * rng.uniform() - 10;
      target.means[i] += centre[i] / real(count);
      squares[i] += (square(centre[i]) + square(sd)) / real(count);
    }
  }
  for (std::size_t i = 0; i < dimension; ++i)
    target.sds[i] = std::sqrt(squares[i] - square(target.means[i]));
  target.log_evidence = std::log(real(count));
  target.model.density = [modes](View x) {
    double total = -infinity;
    for (const auto& [centre, sd] : modes) {
      double level = 0;
      for (std::size_t i = 0; i < x.size(); ++i) level += log_normal_at(x[i], centre[i], sd);
      total = log_add(total, level);
    }
    return total;
  };
  return target;
}

const std::vector<Costly>& costly_targets() {
  static const std::vector<Costly> all = {within(27'000, correlated_normal(6, 0.9)),
                                          within(33'000, shells(2)),
                                          within(150'000, shells(10)),
                                          within(60'000, eggbox("eggbox", 10 * std::numbers::pi)),
                                          within(100'000, ridge("ridge", 50'000, 100'000)),
                                          within(150'000, pairs(10)),
                                          within(150'000, log_gamma(10))};
  return all;
}

const std::vector<Costly>& further_costly_targets() {
  static const std::vector<Costly> all = {correlated_normal(20, 0.7),
                                          shells(5, 0.05),
                                          shells(20),
                                          eggbox("eggbox_wide", 13 * std::numbers::pi),
                                          ridge("ridge_low", 2000, 10'000),
                                          pairs(6, 100),
                                          pairs(20),
                                          log_gamma(4),
                                          log_gamma(20),
                                          unequal_modes(10, 0.3, 0.5),
                                          unequal_modes(4, 0.02, 0.1),
                                          moved("far", correlated_normal(4, 0.5), 1, 1e4),
                                          moved("wide", pairs(4), 1e5, 0),
                                          moved("narrow", pairs(4), 1e-6, 3),
                                          student(8, 5),
                                          scattered_modes(2, 30, 11),
                                          scattered_modes(3, 6, 12)};
  return all;
}

const Costly& costly(const std::string& name) {
  for (const auto* all : {&costly_targets(), &further_costly_targets()}) {
    const auto found = std::ranges::find(*all, name, &Costly::name);
    if (found != all->end()) return *found;
  }
  throw std::out_of_range("no target is named " + name);
}

}  // namespace shingle::test
