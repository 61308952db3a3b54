#include "math/bijectors/transport_map.hpp"

#include <shingle/rng.hpp>

#include "math/stats/numeric.hpp"
#include "samplers/population/slices.hpp"
#include "support/checks.hpp"
#include "support/property.hpp"

namespace shingle::test {
namespace {

/// Answers tasks from a density in so many dimensions.
fit::Runner runner_on(std::size_t dimension, const std::function<double(View)>& log_density) {
  return {[=](std::span<const fit::Task> tasks) {
    for (const fit::Task& task : tasks) {
      for (std::vector<double> points = task({}); !points.empty();) {
        std::vector<double> answers;
        for (std::size_t at = 0; at < points.size(); at += dimension)
          answers.push_back(log_density(View(points).subspan(at, dimension)));
        points = task(answers);
      }
    }
  }};
}

TEST(TransportMap, LocatesWhatItPlacesWithTheJacobianOfItsDifferences) {
  expect_always([](std::uint64_t seed) {
    Rng rng(seed);
    const double skew = rng.normal();
    const auto density = [=](View x) { return skew * std::sin(x[0]) - std::hypot(1, x[0], x[1]); };
    const fit::TransportMap transport =
        fit::slice({{rng.normal(), rng.normal()}, {2, rng.normal(), 0, 0.5}}, std::vector{1.0, 1.0},
                   runner_on(2, density))
            .transport;
    const std::vector normals{5 * rng.normal(), 5 * rng.normal()};
    std::vector<double> point(2);
    std::vector<double> back(2);
    const double log_jacobian = transport.place(normals, point);
    RC_ASSERT(std::abs(transport.locate(point, back) - log_jacobian) < 1e-9);
    RC_ASSERT(std::hypot(back[0] - normals[0], back[1] - normals[1]) < 1e-9);
    // The Jacobian is triangular.
    constexpr double step = 1e-7;
    transport.place(std::vector{normals[0] + step, normals[1]}, back);
    const double first = (back[0] - point[0]) / step;
    transport.place(std::vector{normals[0], normals[1] + step}, back);
    RC_ASSERT(std::abs(std::log(first * (back[1] - point[1]) / step) - log_jacobian) < 1e-4);
  });
}

TEST(TransportMap, SlicesGiveAMarginalsFarTailsAtAnyScaleAndPlace) {
  expect_always([](std::uint64_t seed) {
    Rng rng(seed);
    const double scale = std::exp(4 * rng.normal());
    const double middle = 100 * scale * rng.normal();
    const auto logistic = [=](View x) {
      const double t = std::abs(x[0] - middle) / scale;
      return -t - 2 * std::log1p(std::exp(-t));
    };
    const fit::Sliced sliced = fit::slice({{0}}, std::vector{1.0}, runner_on(1, logistic));
    RC_ASSERT(!sliced.walled);
    for (const double normal : {-8.0, -1.0, 0.0, 3.0}) {
      double point = 0;
      sliced.transport.place({&normal, 1}, {&point, 1});
      const double exact =
          std::log(std::erfc(-normal / std::sqrt(2)) / std::erfc(normal / std::sqrt(2)));
      RC_ASSERT(std::abs((point - middle) / scale - exact) < 0.1 + 0.03 * std::abs(exact));
    }
  });
}

TEST(TransportMap, ASliceNoticesAWall) {
  const auto box = [](View x) { return std::abs(x[0]) < 3 ? 0 : -infinity; };
  EXPECT_TRUE(fit::slice({{0}}, std::vector{1.0}, runner_on(1, box)).walled);
}

}  // namespace
}  // namespace shingle::test
