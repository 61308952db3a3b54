// The general kernels, driven by hand.
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "math/stats/numeric.hpp"
#include "samplers/kernels/gibbs.hpp"
#include "samplers/kernels/packing.hpp"
#include "samplers/kernels/random_walk.hpp"
#include "samplers/nuts/hierarchy.hpp"
#include "samplers/nuts/nuts.hpp"
#include "support/checks.hpp"
#include "truths/awkward.hpp"
#include "truths/laws.hpp"

namespace shingle::test {
namespace {

/// All that a kernel is made from, for one target whose first parameters may be cut.
class Bench final : public Part {
 public:
  explicit Bench(const Awkward& target, std::vector<Interval> cuts = {})
      : model_(std::make_unique<detail::TargetOf<Model>>(
                   std::make_shared<const Model>(Model{&target})),
               {}, 0),
        about_(model_.about()),
        cuts_(std::move(cuts)) {}

  [[nodiscard]] std::size_t index() const override { return 0; }
  [[nodiscard]] bool whole() const override { return cuts_.empty(); }
  [[nodiscard]] Interval range(std::size_t i) const override {
    return i < cuts_.size() ? cuts_[i] : about_.parameters[i].range;
  }
  [[nodiscard]] bool contains(View x) const override {
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (!range(i).contains(x[i])) return false;
    }
    return true;
  }

  [[nodiscard]] std::size_t dimension() const { return about_.parameters.size(); }
  std::unique_ptr<Kernel> make(const kernels::General& kernel, const kernels::Hint& hint = {}) {
    return kernel.make({model_, *this, {}, noise_, hint});
  }

 private:
  struct Model {
    [[nodiscard]] std::size_t dimension() const { return target->parameters.size(); }
    [[nodiscard]] std::vector<Parameter> parameters() const { return target->parameters; }
    [[nodiscard]] double log_density(View x) const {
      std::vector<double> unused(x.size());
      return target->density(x, unused);
    }
    [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const {
      return target->density(x, gradient);
    }
    const Awkward* target;
  };

  Evaluator model_;
  detail::Description about_;
  std::vector<Interval> cuts_;
  Uncharged account_;
  Noise noise_;
};

/// Where a warm-up and some more steps lead. With a `later` hint, each step's state is loaded into
/// a new kernel that was given that.
std::vector<double> end_of(Bench& bench, const kernels::General& general,
                           const kernels::Hint& first,
                           const std::optional<kernels::Hint>& later = {}) {
  Rng rng(2);
  std::vector<double> x(bench.dimension(), 1);
  auto kernel = bench.make(general, first);
  kernel->place(x);
  kernel->tune(300);
  for (int step = 0; step < 400; ++step) {
    kernel->step(x, rng);
    if (!later) continue;
    const std::vector<double> saved = std::exchange(kernel, bench.make(general, *later))->save();
    kernel->place(x);
    kernel->load(saved);
  }
  return x;
}

TEST(Nuts, HalvedStepsLeaveAFunnelInvariant) {
  // With no warm-up there is no hierarchy, and the step is 30 times too long for the neck.
  const Awkward funnel{"", {{"v"}, {"x"}}, [](View x, MutableView gradient) {
                         const double squared = x[1] * x[1] * std::exp(-x[0]);
                         gradient[0] = -x[0] / 9 - 0.5 + squared / 2;
                         gradient[1] = -x[1] * std::exp(-x[0]);
                         return -x[0] * x[0] / 18 - x[0] / 2 - squared / 2;
                       }};
  Bench bench(funnel);
  const auto kernel = bench.make(kernels::nuts, {.scales = {10, 30}});
  Rng rng(1);
  double moved = 0;
  const Estimate change = mean_of(20'000, [&] {
    const double v = 3 * rng.normal();
    std::array x = {v, std::exp(v / 2) * rng.normal()};
    kernel->place(x);
    for (int step = 0; step < 3; ++step) kernel->step(x, rng);
    moved += v < -5 && x[0] != v ? 1 : 0;
    return x[0] - v;
  });
  expect_near(change, 0);
  EXPECT_GT(moved, 20'000 * normal_below(-5.0 / 3) / 2);
}

/// A standard normal, and a log-normal whose logarithm has a correlation of 0.8 with it.
const Awkward leaning{"", {{"a"}, {"b", {0, infinity}}}, [](View x, MutableView gradient) {
                        const double miss = (std::log(x[1]) - 0.8 * x[0]) / 0.6;
                        gradient[0] = -x[0] + miss * 0.8 / 0.6;
                        gradient[1] = -(miss / 0.6 + 1) / x[1];
                        return -(x[0] * x[0] + miss * miss) / 2 - std::log(x[1]);
                      }};
const kernels::Hint normal_of_leaning{{0.6, 0.6}, {1, 0, 0.8, 0.6}, {0, 0}};

TEST(Nuts, ReflectionsLeaveACornerOfARidgeInvariant) {
  Bench bench(leaning, {{-0.3, 0.9}, {1.2, infinity}});
  const auto kernel = bench.make(kernels::nuts, normal_of_leaning);
  Rng rng(4);
  for (const auto f : {+[](View x) { return x[0]; }, +[](View x) { return std::log(x[1]); },
                       +[](View x) { return x[0] < -0.2 || x[1] < 1.3 ? 1.0 : 0.0; }}) {
    constexpr int trials = 20'000;
    int stayed = 0;
    const Estimate change = mean_of(trials, [&] {
      std::array<double, 2> x{};
      do {
        x[0] = rng.normal();
        x[1] = std::exp(0.8 * x[0] + 0.6 * rng.normal());
      } while (!bench.contains(x));
      const std::array before = x;
      kernel->place(x);
      for (int step = 0; step < 2; ++step) kernel->step(x, rng);
      EXPECT_TRUE(bench.contains(x));
      stayed += x == before ? 1 : 0;
      return f(x) - f(before);
    });
    expect_near(change, 0);
    // Trajectories that ended at the cuts would leave many where they were.
    EXPECT_LT(stayed, trials / 100);
  }
}

TEST(Nuts, LeavesACutThatItStartsOn) {
  Rng rng(5);
  for (int trial = 0; trial < 200; ++trial) {
    const double cut = trial < 2 ? 1 : std::exp(rng.uniform() - 0.5);
    Bench bench(leaning, {{}, trial % 2 == 0 ? Interval{0, cut} : Interval{cut, infinity}});
    const auto kernel = bench.make(kernels::nuts, normal_of_leaning);
    std::array x = {0.0, cut};
    kernel->place(x);
    for (int step = 0; step < 10; ++step) {
      kernel->step(x, rng);
      ASSERT_TRUE(bench.contains(x)) << cut;
    }
    EXPECT_NE(x[0], 0) << cut;
  }
}

TEST(Nuts, TakesItsWayWithCutsFromTheStateThatItLoads) {
  Bench bench(leaning, {{0, 2}});
  for (const auto& [first, later] : {std::pair(normal_of_leaning, kernels::Hint()),
                                     std::pair(kernels::Hint(), normal_of_leaning)}) {
    EXPECT_EQ(end_of(bench, kernels::nuts, first, later), end_of(bench, kernels::nuts, first));
  }
}

TEST(Kernels, GoOnToTheBitFromAStateSavedAtAnyStep) {
  Awkward with_integer = awkward("centred_schools");
  with_integer.parameters[0].integer = true;
  for (const auto& [general, target] : {std::pair(&kernels::nuts, awkward("centred_schools")),
                                        {&kernels::nuts, awkward("periodic")},
                                        {&kernels::random_walk, awkward("periodic")},
                                        {&kernels::gibbs, with_integer}}) {
    Bench bench(target);
    EXPECT_EQ(end_of(bench, *general, {}, kernels::Hint()), end_of(bench, *general, {}))
        << general->name << ' ' << target.name;
  }
}

TEST(Hierarchy, FindsNoneAmongIndependentNormalsOfWideScales) {
  const Eigen::ArrayXd scales = Eigen::pow(100.0, Eigen::ArrayXd::LinSpaced(100, 0, 1));
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    Eigen::MatrixXd normals(150, scales.size());
    Rng(seed).fill_normal({normals.data(), static_cast<std::size_t>(normals.size())});
    const kernels::Hierarchy hierarchy(normals * scales.matrix().asDiagonal(),
                                       -normals * scales.inverse().matrix().asDiagonal());
    EXPECT_EQ(hierarchy.size(), 0U) << seed;
  }
}

TEST(Hierarchy, FindsEachEffectAndTurnsItIntoAStandardNormal) {
  // Three effects with prior N(mu, exp(v)), each seen once with unit noise, after mu and v.
  const auto density = [](const Eigen::VectorXd& u, Eigen::VectorXd& gradient) {
    const Eigen::ArrayXd gaps = u.tail(3).array() - u[0];
    const double precision = std::exp(-2 * u[1]);
    gradient << precision * gaps.sum() - u[0], precision * gaps.square().sum() - 3 - u[1],
        -precision * gaps - (u.tail(3).array() - 1);
    return -(precision * gaps.square().sum() + (u.tail(3).array() - 1).square().sum() +
             u.head(2).squaredNorm()) /
               2 -
           3 * u[1];
  };
  Rng rng(3);
  Eigen::MatrixXd draws(100, 5);
  Eigen::MatrixXd gradients(100, 5);
  Eigen::VectorXd u(5);
  Eigen::VectorXd gradient(5);
  for (Eigen::Index row = 0; row < draws.rows(); ++row) {
    rng.fill_normal(view(u));
    u[1] = 1.5 * u[1] - 1;
    u.tail(3) = u[0] + std::exp(u[1]) * u.tail(3).array();
    density(u, gradient);
    draws.row(row) = u;
    gradients.row(row) = gradient;
  }
  const kernels::Hierarchy hierarchy(draws, gradients);
  ASSERT_EQ(hierarchy.size(), 3U);

  const auto standard_density = [&](Eigen::VectorXd point) {
    const double log_jacobian = hierarchy.centre(point);
    const double value = log_jacobian + density(point, gradient);
    hierarchy.pull_back(point, gradient);
    return value;
  };
  for (int trial = 0; trial < 20; ++trial) {
    rng.fill_normal(view(u));
    standard_density(u);
    const Eigen::VectorXd claimed = std::exchange(gradient, Eigen::VectorXd(5));
    EXPECT_LT((claimed.tail(3) + u.tail(3)).norm(), 1e-8);
    for (Eigen::Index i = 0; i < u.size(); ++i) {
      const Eigen::VectorXd step = 1e-5 * Eigen::VectorXd::Unit(5, i);
      EXPECT_NEAR((standard_density(u + step) - standard_density(u - step)) / 2e-5, claimed[i],
                  1e-6);
    }
    Eigen::VectorXd back = u;
    hierarchy.centre(back);
    hierarchy.standardise(back);
    EXPECT_LT((back - u).norm(), 1e-10);
  }
}

}  // namespace
}  // namespace shingle::test
