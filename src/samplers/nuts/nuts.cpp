// The multinomial no-U-turn sampler (Hoffman and Gelman, 2014; Betancourt, 2017).
#include <cmath>
#include <tuple>

#include "math/stats/numeric.hpp"
#include "samplers/kernels/packing.hpp"
#include "samplers/nuts/adaptation.hpp"
#include "samplers/nuts/nuts.hpp"
#include "samplers/nuts/part_hint.hpp"

namespace shingle::kernels {
namespace {

using Eigen::VectorXd;

constexpr std::size_t deepest_tree = 10;
// What a step scores that meets a wall at once: too long, perhaps, but no failure.
constexpr double acceptance_at_wall = 0.4;
// Leads the saved state of a kernel that reflects. No coordinate has this value.
constexpr double mark_of_reflection = infinity;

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

class Nuts final : public Kernel, public KnowsDensity {
 public:
  Nuts(const Materials& from, const PartHint& known)
      : dynamics_(from.model, from.model.about().parameters, from.part, known.at_cuts),
        adaptation_(dynamics_, known.hint) {}

  void place(View x) override {
    dynamics_.place(x, here_);
    log_density_ = unknown;
  }

  Step step(MutableView x, Rng& rng) override {
    ahead_.point = here_;
    rng.fill_normal(view(ahead_.momentum));
    dynamics_.shape.transposed_times(here_.gradient, ahead_.force);
    ahead_.jumped = 0;
    behind_ = ahead_;
    behind_.momentum = -behind_.momentum;
    whole_.first = whole_.last = whole_.total = ahead_.momentum;
    whole_.log_weight = 0;
    start_energy_ = ahead_.energy();
    divergent_ = false;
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
      if (!whole_.join(next) || half_way_round(whole_)) break;
    }
    log_density_ = dynamics_.locate(here_, x);
    if (adaptation_.running()) adaptation_.note(here_, acceptance_sum_ / acceptance_count_);
    return {.divergent = divergent_};
  }

  [[nodiscard]] double log_density() const override { return log_density_; }

  [[nodiscard]] std::int64_t tuning_steps() const override { return adaptation_.steps_needed(); }
  void tune(std::int64_t steps) override { adaptation_.begin(steps); }

  [[nodiscard]] std::vector<double> save() const override {
    std::vector<double> saved;
    if (!dynamics_.cuts().empty()) saved.push_back(mark_of_reflection);
    append(saved, std::tie(here_.free, here_.gradient, here_.log_density));
    adaptation_.append_to(saved);
    return saved;
  }
  void load(View saved) override {
    const bool reflects = !saved.empty() && saved[0] == mark_of_reflection;
    dynamics_.choose(reflects ? AtCuts::reflect : AtCuts::transform);
    if (reflects) saved = saved.subspan(1);
    take(saved, std::tie(here_.free, here_.gradient, here_.log_density));
    adaptation_.take_from(saved);
  }

 private:
  bool add_leaf(Tree& leaf) {
    const Leapfrog leapfrog = dynamics_.leapfrog(ahead_, adaptation_.step_size());
    if (leapfrog.outcome == Leapfrog::Outcome::wall) {
      // A wall says nothing of the integrator's error, and scoring it as a failure would drive the
      // step size to zero.
      if (acceptance_count_ == 0) {
        acceptance_sum_ = acceptance_at_wall;
        acceptance_count_ = 1;
      }
      return false;
    }
    acceptance_sum_ += std::exp(std::min(0.0, start_energy_ - leapfrog.plain_energy));
    ++acceptance_count_;
    if (leapfrog.outcome == Leapfrog::Outcome::irreversible) return false;
    leaf.log_weight = start_energy_ - ahead_.energy();
    divergent_ = leapfrog.outcome == Leapfrog::Outcome::diverged;
    leaf.first = leaf.last = leaf.total = ahead_.momentum;
    leaf.chosen = ahead_.point;
    return !divergent_ && leaf.log_weight > -divergent_energy;
  }

  /// Takes 2^depth steps ahead. Spare trees below `depth` are free for its use.
  bool grow(std::size_t depth, Tree& tree, Rng& rng) {
    if (depth == 0) return add_leaf(tree);
    Tree& second = spare_[depth - 1];
    if (!grow(depth - 1, tree, rng) || !grow(depth - 1, second, rng)) return false;
    const bool open = tree.join(second) && !half_way_round(tree);
    if (rng.uniform() < std::exp(second.log_weight - tree.log_weight)) {
      std::swap(tree.chosen, second.chosen);
    }
    return open;
  }

  /// On a circle a trajectory comes back without ever turning.
  bool half_way_round(const Tree& tree) {
    if (dynamics_.periods().empty()) return false;
    dynamics_.shape.times(tree.total, travelled_);
    for (Eigen::Index i = 0; const double period : dynamics_.periods()) {
      const double distance = adaptation_.step_size() * std::abs(travelled_[i++]);
      if (period > 0 && distance > period / 2) return true;
    }
    return false;
  }

  Dynamics dynamics_;
  Adaptation adaptation_;
  Point here_{dynamics_.dimension()};

  // Within one step.
  double log_density_ = unknown;
  Tip ahead_{dynamics_.dimension()};
  Tip behind_{dynamics_.dimension()};
  Tree whole_{dynamics_.dimension()};
  std::vector<Tree> spare_ = std::vector<Tree>(deepest_tree, whole_);
  VectorXd travelled_ = here_.free;
  double start_energy_ = 0;
  double acceptance_sum_ = 0;
  double acceptance_count_ = 0;
  bool divergent_ = false;
};

}  // namespace

const General nuts{.name = "nuts",
                   .suits =
                       [](const detail::Description& about) {
                         return about.has_gradient && !about.estimated &&
                                std::ranges::none_of(about.parameters, is_free_integer) &&
                                !std::ranges::all_of(about.parameters, is_fixed);
                       },
                   .make = [](const Materials& from) -> std::unique_ptr<Kernel> {
                     return std::make_unique<Nuts>(
                         from, hint_in_part(from.hint, from.model.about().parameters, from.part));
                   },
                   .uses_gradient = true};

}  // namespace shingle::kernels
