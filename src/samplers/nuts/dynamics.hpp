// Hamiltonian dynamics for NUTS. Momenta live in the coordinates that the shape whitens, so the
// kinetic energy is half their squared norm.
#pragma once

#include <Eigen/Core>

#include <cstdint>

#include "math/bijectors/transform.hpp"
#include "model/evaluator.hpp"
#include "samplers/kernels/shape.hpp"
#include "samplers/nuts/cuts.hpp"
#include "samplers/nuts/hierarchy.hpp"

namespace shingle::kernels {

/// A rise in energy past which a trajectory has surely gone astray.
inline constexpr double divergent_energy = 1000;

/// In the coordinates that the hierarchy standardises.
struct Point {
  explicit Point(Eigen::Index dimension) : free(Eigen::VectorXd::Zero(dimension)), gradient(free) {}

  Eigen::VectorXd free;
  Eigen::VectorXd gradient;
  double log_density = 0;
};

/// One end of a trajectory. Its momentum points away from the other end.
struct Tip {
  explicit Tip(Eigen::Index dimension) : point(dimension), momentum(dimension), force(dimension) {}

  [[nodiscard]] double energy() const { return momentum.squaredNorm() / 2 - point.log_density; }

  Point point;
  Eigen::VectorXd momentum;
  Eigen::VectorXd force;
  /// The energy gained so far at jumps of the density, which no step size would save.
  double jumped = 0;
};

struct Leapfrog {
  /// A trajectory can go on only from one that is `made`.
  enum class Outcome { made, wall, irreversible, diverged };
  Outcome outcome = Outcome::made;
  /// Where one plain leapfrog step ended, less the jumps, which is what the step size adapts to.
  double plain_energy = infinity;
};

class Dynamics {
 public:
  /// `declared` and `part` outlive it. Integers are held where place() finds them.
  Dynamics(const Evaluator& model, const std::vector<Parameter>& declared, const Part& part,
           AtCuts at_cuts);

  [[nodiscard]] Eigen::Index dimension() const { return dimension_; }
  [[nodiscard]] const std::vector<double>& periods() const { return transform_.periods(); }
  /// Those at which it reflects.
  [[nodiscard]] std::span<const Cut> cuts() const { return cuts_; }

  /// Points that were placed before are void if this changes the coordinates.
  void choose(AtCuts at_cuts);
  void place(View x, Point& point);
  /// Returns the model's own log density there.
  double locate(const Point& point, MutableView x);
  /// Moves the tip on by one step, in as many halves as keep the energy steady (Bou-Rabee,
  /// Carpenter, Kleppe and Liu's WALNUTS, 2025).
  Leapfrog leapfrog(Tip& tip, double step_size);

 private:
  void evaluate(Point& point);
  double integrate(Tip& tip, double step_size, int halvings);
  bool reversible(const Tip& end, double step_size, int halvings, double error);

  const Evaluator& model_;
  const std::vector<Parameter>& declared_;
  const Part& part_;
  Transform transform_;
  std::vector<Cut> cuts_;
  Eigen::Index dimension_;
  std::vector<double> x_;
  std::vector<double> model_gradient_;
  Eigen::VectorXd centred_{dimension_};
  Eigen::VectorXd velocity_{dimension_};
  Tip spare_{dimension_};

 public:
  Shape shape{dimension_};
  Hierarchy hierarchy;
};

}  // namespace shingle::kernels
