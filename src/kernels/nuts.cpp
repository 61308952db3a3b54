// The multinomial no-U-turn sampler (Hoffman and Gelman, 2014; Betancourt, 2017). Momenta live in
// the coordinates that the shape whitens, so the kinetic energy is half their squared norm.
#include <cmath>
#include <tuple>

#include "kernels/nuts.hpp"
#include "kernels/packing.hpp"
#include "kernels/shape.hpp"
#include "kernels/transform.hpp"
#include "stats/numeric.hpp"

namespace shingle::kernels {
namespace {

using Eigen::VectorXd;

constexpr std::size_t deepest_tree = 10;
constexpr double target_acceptance = 0.8;
constexpr double divergent_energy = 1000;

struct Point {
  explicit Point(Eigen::Index dimension) : free(VectorXd::Zero(dimension)), gradient(free) {}

  VectorXd free;
  VectorXd gradient;
  double log_density = 0;
};

/// One end of the trajectory. Its momentum points away from the other end.
struct Tip {
  explicit Tip(Eigen::Index dimension) : point(dimension), momentum(dimension), force(dimension) {}

  Point point;
  VectorXd momentum;
  VectorXd force;
};

/// A stretch of trajectory, and the point that it puts forward.
struct Tree {
  explicit Tree(Eigen::Index dimension)
      : first(dimension), last(dimension), total(dimension), chosen(dimension) {}

  /// Appends `next`, and says whether the whole, and each half with one step of the other, has yet
  /// to turn back on itself.
  bool join(const Tree& next) {
    const auto onward = [](const VectorXd& from, const VectorXd& to, const auto& sum) {
      return from.dot(sum) > 0 && to.dot(sum) > 0;
    };
    const bool open = onward(first, next.last, total + next.total) &&
                      onward(first, next.first, total + next.first) &&
                      onward(last, next.last, last + next.total);
    total += next.total;
    last = next.last;
    log_weight = log_add(log_weight, next.log_weight);
    return open;
  }

  void reverse() {
    first.swap(last);
    first = -first;
    last = -last;
    total = -total;
  }

  VectorXd first;
  VectorXd last;
  VectorXd total;
  Point chosen;
  double log_weight = 0;
};

/// Nesterov's dual averaging of the log step size, with Hoffman and Gelman's constants.
struct StepSizeSearch {
  void restart(double step_size) { *this = {.anchor = std::log(2 * step_size)}; }

  double next(double acceptance) {
    ++count;
    shortfall += (target_acceptance - acceptance - shortfall) / (count + 10);
    const double log_step = std::clamp(anchor - std::sqrt(count) / 0.05 * shortfall, -200.0, 200.0);
    average += std::pow(count, -0.75) * (log_step - average);
    return std::exp(log_step);
  }

  double anchor = 0;
  double count = 0;
  double shortfall = 0;
  double average = 0;
};

class Nuts final : public Kernel {
  template <class Self>
  static auto state_of(Self& self) {
    return std::tie(self.here_.free, self.here_.gradient, self.here_.log_density, self.step_size_,
                    self.shape_.correlated, self.shape_.scales, self.shape_.lower, self.tuning_,
                    self.tuned_, self.search_.anchor, self.search_.count, self.search_.shortfall,
                    self.search_.average, self.draws_.count, self.draws_.mean, self.draws_.scatter,
                    self.gradients_.count, self.gradients_.mean, self.gradients_.scatter);
  }

 public:
  Nuts(Density density, std::size_t dimension, const Part& part)
      : density_(density),
        part_(part),
        transform_(part, dimension),
        dimension_(static_cast<Eigen::Index>(dimension)) {}

  void place(View x) override {
    transform_.from_box(x, view(here_.free));
    evaluate(here_);
  }

  Step step(MutableView x, Rng& rng) override {
    ahead_.point = here_;
    rng.fill_normal(view(ahead_.momentum));
    shape_.transposed_times(here_.gradient, ahead_.force);
    behind_ = ahead_;
    behind_.momentum = -behind_.momentum;
    whole_.first = whole_.last = whole_.total = ahead_.momentum;
    whole_.log_weight = 0;
    start_energy_ = ahead_.momentum.squaredNorm() / 2 - here_.log_density;
    done_ = {.evaluations = 0};
    acceptance_sum_ = acceptance_count_ = 0;

    for (std::size_t depth = 0; depth < deepest_tree; ++depth) {
      if (rng.uniform() < 0.5) {
        std::swap(ahead_, behind_);
        whole_.reverse();
      }
      Tree& next = spare_[depth];
      if (!grow(depth, next, rng)) break;
      // Favouring the new half moves the chain further than a draw in proportion would.
      if (rng.uniform() < std::exp(next.log_weight - whole_.log_weight)) here_ = next.chosen;
      if (!whole_.join(next)) break;
    }
    transform_.to_box(view(here_.free), x);
    if (tuned_ < tuning_) adapt();
    return done_;
  }

  [[nodiscard]] std::int64_t tuning_steps() const override {
    return 250 + (dimension_ <= largest_dense_dimension ? 3 * dimension_ : 0);
  }

  void tune(std::int64_t steps) override {
    tuning_ = steps;
    tuned_ = 0;
    restart_window();
  }

  [[nodiscard]] std::vector<double> save() const override { return pack(state_of(*this)); }

  void load(View saved) override { unpack(saved, state_of(*this)); }

 private:
  void evaluate(Point& point) {
    point.log_density = transform_.to_box(view(point.free), view(x_));
    if (point.log_density == -infinity || !x_.allFinite() || !part_.contains(view(x_))) {
      point.log_density = -infinity;
      return;
    }
    ++done_.evaluations;
    point.log_density += density_(view(x_), view(point.gradient));
    transform_.pull_back(view(x_), view(point.gradient));
  }

  bool leapfrog(Tree& leaf) {
    ahead_.momentum += step_size_ / 2 * ahead_.force;
    shape_.times(ahead_.momentum, velocity_);
    ahead_.point.free += step_size_ * velocity_;
    evaluate(ahead_.point);
    if (ahead_.point.log_density == -infinity) {
      // An exit says nothing of the integrator's error, and scoring it as a failure would drive the
      // step size to zero. Only a first step that exits suggests a step too long for the part.
      if (acceptance_count_ == 0) {
        acceptance_sum_ = 0.4;
        acceptance_count_ = 1;
      }
      return false;
    }
    shape_.transposed_times(ahead_.point.gradient, ahead_.force);
    ahead_.momentum += step_size_ / 2 * ahead_.force;
    leaf.log_weight = start_energy_ + ahead_.point.log_density - ahead_.momentum.squaredNorm() / 2;
    ++acceptance_count_;
    if (!(leaf.log_weight > -divergent_energy)) {
      done_.divergent = true;
      return false;
    }
    acceptance_sum_ += std::exp(std::min(0.0, leaf.log_weight));
    leaf.first = leaf.last = leaf.total = ahead_.momentum;
    leaf.chosen = ahead_.point;
    return true;
  }

  /// Takes 2^depth steps ahead. Spare trees below `depth` are free for its use.
  bool grow(std::size_t depth, Tree& tree, Rng& rng) {
    if (depth == 0) return leapfrog(tree);
    Tree& second = spare_[depth - 1];
    if (!grow(depth - 1, tree, rng) || !grow(depth - 1, second, rng)) return false;
    const bool open = tree.join(second);
    if (rng.uniform() < std::exp(second.log_weight - tree.log_weight)) {
      std::swap(tree.chosen, second.chosen);
    }
    return open;
  }

  void restart_window() {
    draws_.clear();
    gradients_.clear();
    search_.restart(step_size_);
  }

  void adapt() {
    step_size_ = search_.next(acceptance_sum_ / acceptance_count_);
    draws_.add(here_.free);
    gradients_.add(here_.gradient);
    ++tuned_;
    for (const double share : {0.04, 0.1, 0.2, 0.35, 0.75}) {
      if (tuned_ != ceiling(share * real(tuning_)) || draws_.count < 8) continue;
      shape_.fit(draws_, gradients_);
      step_size_ = std::max(std::exp(search_.average), 0.1);
      restart_window();
    }
    if (tuned_ == tuning_ && search_.count > 0) step_size_ = std::exp(search_.average);
  }

  Density density_;
  const Part& part_;
  Transform transform_;
  Eigen::Index dimension_;

  Point here_{dimension_};
  double step_size_ = 0.1;
  Shape shape_{dimension_};
  std::int64_t tuning_ = 0;
  std::int64_t tuned_ = 0;
  StepSizeSearch search_;
  Moments draws_{dimension_};
  Moments gradients_{dimension_};

  // Within one step.
  Tip ahead_{dimension_};
  Tip behind_{dimension_};
  Tree whole_{dimension_};
  std::vector<Tree> spare_ = std::vector<Tree>(deepest_tree, whole_);
  VectorXd x_ = here_.free;
  VectorXd velocity_ = here_.free;
  double start_energy_ = 0;
  double acceptance_sum_ = 0;
  double acceptance_count_ = 0;
  Step done_;
};

}  // namespace

const General nuts{.name = "nuts",
                   .suits =
                       [](const detail::Description& about) {
                         return about.has_gradient && !about.estimated &&
                                std::ranges::none_of(about.parameters, &Parameter::integer);
                       },
                   .make = [](const Materials& from) -> std::unique_ptr<Kernel> {
                     return std::make_unique<Nuts>(from.density, from.about.parameters.size(),
                                                   from.part);
                   },
                   .check = check_gradient};

}  // namespace shingle::kernels
