// The general kernels, driven by hand.
#include <array>
#include <cmath>
#include <utility>

#include "kernels/gibbs.hpp"
#include "kernels/hierarchy.hpp"
#include "kernels/nuts.hpp"
#include "kernels/packing.hpp"
#include "kernels/random_walk.hpp"
#include "stats/numeric.hpp"
#include "support/checks.hpp"
#include "truths/awkward.hpp"
#include "truths/laws.hpp"

namespace shingle::test {
namespace {

/// All that a kernel is made from, for the whole space of one target.
class Bench final : public Part {
 public:
  explicit Bench(const Awkward& target)
      : model_(std::make_shared<const Model>(Model{&target})), about_(model_.describe()) {}

  [[nodiscard]] std::size_t index() const override { return 0; }
  [[nodiscard]] bool whole() const override { return true; }
  [[nodiscard]] Interval range(std::size_t i) const override { return about_.parameters[i].range; }
  [[nodiscard]] bool contains(View x) const override {
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (!range(i).contains(x[i])) return false;
    }
    return true;
  }

  std::unique_ptr<Kernel> make(const kernels::General& kernel, const kernels::Hint& hint = {}) {
    return kernel.make({{model_, bad_}, about_, *this, {}, noise_, hint});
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

  detail::TargetOf<Model> model_;
  detail::Description about_;
  kernels::BadPoints bad_;
  kernels::Noise noise_;
};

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

TEST(Kernels, GoOnToTheBitFromAStateSavedAtAnyStep) {
  Awkward with_integer = awkward("centred_schools");
  with_integer.parameters[0].integer = true;
  for (const auto& [general, target] : {std::pair(&kernels::nuts, awkward("centred_schools")),
                                        {&kernels::nuts, awkward("periodic")},
                                        {&kernels::random_walk, awkward("periodic")},
                                        {&kernels::gibbs, with_integer}}) {
    Bench bench(target);
    const auto end_of = [&, general = general, size = target.parameters.size()](bool interrupted) {
      Rng rng(2);
      std::vector<double> x(size, 1);
      auto kernel = bench.make(*general);
      kernel->place(x);
      kernel->tune(300);
      for (int step = 0; step < 400; ++step) {
        kernel->step(x, rng);
        if (!interrupted) continue;
        const std::vector<double> saved = std::exchange(kernel, bench.make(*general))->save();
        kernel->place(x);
        kernel->load(saved);
      }
      return x;
    };
    EXPECT_EQ(end_of(true), end_of(false)) << general->name << ' ' << target.name;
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
    rng.fill_normal(kernels::view(u));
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
    rng.fill_normal(kernels::view(u));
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
