#include "samplers/population/slices.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>

#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

// In nats under the peak: the depth of a transport map's last knots, and of a wall that matters.
constexpr double slice_depth = 260;
constexpr double wall_depth = 15;
// The log density is taken to be linear between knots. It may be out by so much, and by this share
// of its depth.
constexpr double chord_error = 0.02;
// Of the slice's width. A jump or a wall is placed no closer.
constexpr double finest_gap = 1e-3;
constexpr double outward_growth = 3;
constexpr int most_turns = 60;
constexpr std::size_t most_knots = 400;

struct Knot {
  double at;
  double log_density;
};

double mass_between(Knot one, Knot other) {
  const double fall = std::abs(one.log_density - other.log_density);
  return std::abs(other.at - one.at) * std::exp(std::max(one.log_density, other.log_density)) *
         (fall > 0 ? -std::expm1(-fall) / fall : 1);
}

/// Where so much mass lies behind, coming from the first knot.
double place_of_mass(std::span<const Knot> knots, double mass) {
  for (; knots.size() > 2 && mass_between(knots[0], knots[1]) < mass; knots = knots.subspan(1))
    mass -= mass_between(knots[0], knots[1]);
  const double rise = knots[1].log_density - knots[0].log_density;
  const double gap = knots[1].at - knots[0].at;
  const double flat = mass / (std::abs(gap) * std::exp(knots[0].log_density));
  return knots[0].at + gap * std::fmin(1, rise == 0 ? flat : std::log1p(flat * rise) / rise);
}

class Slice {
 public:
  Slice(const TransportMap& axes, std::size_t axis, double step)
      : axes_(axes), axis_(axis), asked_{-step, 0, step} {}

  /// As a Task.
  std::vector<double> next(View log_densities) {
    if (!log_densities.empty()) {
      for (std::size_t i = 0; i < asked_.size(); ++i)
        knots_.push_back({asked_[i], log_densities[i]});
      std::ranges::sort(knots_, {}, &Knot::at);
      top_ = std::ranges::max(knots_, {}, &Knot::log_density).log_density;
      if (!has_density() || ++turns_ > most_turns || knots_.size() > most_knots) return {};
      asked_ = wanted();
    }
    std::vector<double> points;
    std::vector<double> along(axes_.dimension());
    for (const double at : asked_) {
      along[axis_] = at;
      points.resize(points.size() + along.size());
      axes_.place(along, MutableView(points).last(along.size()));
    }
    return points;
  }

  [[nodiscard]] bool has_density() const { return top_ > -infinity; }

  [[nodiscard]] bool walled() const {
    return std::ranges::adjacent_find(knots_, [&](Knot one, Knot other) {
             const auto [low, high] = std::minmax(one.log_density, other.log_density);
             return low == -infinity && high > top_ - wall_depth;
           }) != knots_.end();
  }

  /// Appends the quantiles that belong to a transport map's knots.
  void tabulate(std::vector<double>& tables) const {
    const std::vector<Knot> rising = outline();
    const std::vector<Knot> falling(rising.rbegin(), rising.rend());
    const double total = mass_of(rising);
    double last = -infinity;
    for (std::size_t k = 0; k < TransportMap::knots; ++k) {
      const double tail = std::erfc(std::abs(TransportMap::knot(k)) / std::numbers::sqrt2) / 2;
      const double at = place_of_mass(TransportMap::knot(k) < 0 ? rising : falling, tail * total);
      last = tables.emplace_back(std::max(at, last + 1e-12 * (total + std::abs(at))));
    }
  }

 private:
  static double mass_of(std::span<const Knot> knots) {
    return std::inner_product(knots.begin() + 1, knots.end(), knots.begin(), 0.0, std::plus(),
                              mass_between);
  }

  /// With a peak of 1. It reaches over each wall and then falls away, so that all the support lies
  /// at moderate normals.
  [[nodiscard]] std::vector<Knot> outline() const {
    constexpr double floor = -2 * slice_depth;
    std::vector<Knot> all = knots_;
    for (std::size_t k = 0; k < all.size(); ++k) {
      double& level = all[k].log_density;
      if (level == -infinity) {
        level = std::max(knots_[k - std::min<std::size_t>(k, 1)].log_density,
                         knots_[std::min(k + 1, all.size() - 1)].log_density);
      }
      level = std::max(level - top_, floor);
    }
    const double width = mass_of(all);
    all.insert(all.begin(), {all.front().at - width - std::abs(all.front().at), floor});
    all.push_back({all.back().at + width + std::abs(all.back().at), floor});
    return all;
  }

  [[nodiscard]] double curvature(std::size_t k) const {
    if (k == 0 || k + 1 == knots_.size()) return 0;
    const auto slope = [&](std::size_t from) {
      return (knots_[from + 1].log_density - knots_[from].log_density) /
             (knots_[from + 1].at - knots_[from].at);
    };
    return std::abs(2 * (slope(k) - slope(k - 1)) / (knots_[k + 1].at - knots_[k - 1].at));
  }

  [[nodiscard]] std::vector<double> wanted() const {
    std::vector<double> places;
    for (const Knot& end : {knots_.front(), knots_.back()}) {
      if (end.log_density > top_ - slice_depth) places.push_back(outward_growth * end.at);
    }
    const double width = mass_of(outline());
    for (std::size_t k = 0; k + 1 < knots_.size(); ++k) {
      const auto [low, high] = std::minmax(knots_[k].log_density, knots_[k + 1].log_density);
      const double gap = knots_[k + 1].at - knots_[k].at;
      const double depth = top_ - high;
      if (depth > slice_depth || gap < finest_gap * width * (1 + square(depth))) continue;
      const auto if_known = [](double bend) { return bend < infinity ? bend : 0; };
      const double bend = std::max(if_known(curvature(k)), if_known(curvature(k + 1)));
      if (low < high - 2 * slice_depth || bend * square(gap) / 8 > chord_error * (1 + depth))
        places.push_back(knots_[k].at + gap / 2);
    }
    return places;
  }

  const TransportMap& axes_;
  std::size_t axis_;
  std::vector<double> asked_;
  std::vector<Knot> knots_;
  double top_ = -infinity;
  int turns_ = 0;
};

}  // namespace

Sliced slice(TransportMap axes, View steps, const Runner& run) {
  std::vector<Slice> slices;
  for (std::size_t j = 0; j < axes.dimension(); ++j) slices.emplace_back(axes, j, steps[j]);
  std::vector<Task> tasks;
  for (Slice& each : slices) tasks.emplace_back(std::bind_front(&Slice::next, &each));
  run(tasks);
  if (!std::ranges::all_of(slices, &Slice::has_density)) return {};
  std::vector<double> tables;
  for (const Slice& each : slices) each.tabulate(tables);
  const bool walled = std::ranges::any_of(slices, &Slice::walled);
  axes.tables = std::move(tables);
  return {std::move(axes), walled};
}

}  // namespace shingle::fit
