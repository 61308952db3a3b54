#include "engine/coordinator/spacing.hpp"

#include <algorithm>

#include "math/stats/numeric.hpp"

namespace shingle::engine {

Spacing::Spacing(Points points) : mean_(points[0].point.size()), precisions_(mean_.size()) {
  for (std::size_t i = 0; i < mean_.size(); ++i) {
    for (const auto& each : points) mean_[i] += each.point[i] / real(points.size());
    double variance = 0;
    for (const auto& each : points) variance += square(each.point[i] - mean_[i]);
    const double precision = real(points.size()) / variance;
    precisions_[i] = std::isfinite(precision) ? precision : 0;
  }
}

double Spacing::squared(View one, View other) const {
  double sum = 0;
  for (std::size_t i = 0; i < one.size(); ++i) sum += precisions_[i] * square(one[i] - other[i]);
  return sum;
}

std::size_t Spacing::nearest(View x, Points among) const {
  std::vector<double> distances;
  for (const auto& each : among) distances.push_back(squared(x, each.point));
  return static_cast<std::size_t>(std::ranges::min_element(distances) - distances.begin());
}

std::vector<std::size_t> Spacing::most_apart(Points among, std::size_t count) const {
  std::vector<double> distances(among.size(), infinity);
  std::vector<std::size_t> chosen;
  for (View last = mean_; chosen.size() < std::min(count, among.size());
       last = among[chosen.back()].point) {
    for (std::size_t i = 0; i < among.size(); ++i)
      distances[i] = std::fmin(distances[i], squared(last, among[i].point));
    const auto farthest = std::ranges::max_element(distances);
    if (*farthest == 0 && !chosen.empty()) break;
    chosen.push_back(static_cast<std::size_t>(farthest - distances.begin()));
  }
  return chosen;
}

}  // namespace shingle::engine
