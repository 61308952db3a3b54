// Metropolis-Hastings on an unbiased estimate of the likelihood (Andrieu and Roberts, 2009). The
// present state's estimate is kept, and is drawn afresh only in warm-up or on a new target.
#include <array>
#include <cmath>
#include <numeric>

#include "math/bijectors/transform.hpp"
#include "math/stats/draws.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/kernels/packing.hpp"
#include "samplers/kernels/pseudo_marginal.hpp"
#include "samplers/kernels/walk.hpp"

namespace shingle::kernels {
namespace {

using Eigen::VectorXd;

// Theory puts the best variance near 1. Less is better when part of a filter's cost is fixed, and
// leaves room for the noisier corners of the posterior.
constexpr double wanted_variance = 0.4;
constexpr std::int64_t particle_step = 16;

constexpr double independent_degrees = 5;
/// Independence proposals are as wide as the target times `width`, and along one coordinate
/// `stretch` times that.
struct IndependentKind {
  double share;
  double width;
  double stretch;
};
// A chain sticks wherever independence proposals seldom land. In the mouth of a funnel all
// coordinates are far out, and one of them very far.
constexpr std::array<IndependentKind, 3> independent_kinds{
    {{0.8, 1.15, 1}, {0.1, 2, 3}, {0.1, 2, 12}}};
// In more dimensions than this, independent proposals are too seldom accepted.
constexpr Eigen::Index most_independent_dimensions = 12;

/// Independence proposals are drawn on a line, so a circle is taken for a plain range.
Transform of_proposed(std::vector<Parameter> parameters) {
  for (Parameter& parameter : parameters) {
    if (parameter.integer)
      throw InputError("the pseudo-marginal kernel takes no integer parameters");
    parameter.periodic = false;
  }
  return Transform(parameters, [](const Parameter& parameter) { return !parameter.latent; });
}

class PseudoMarginal final : public Kernel {
  template <class Self>
  static auto state_of(Self& self) {
    return std::tuple_cat(std::tie(self.free_, self.log_target_, self.particles_, self.pairs_,
                                   self.scaled_variance_, self.windows_, self.stall_),
                          Walk::state_of(self.walk_));
  }

 public:
  PseudoMarginal(const Evaluator& model, const std::vector<Parameter>& parameters, const Part& part,
                 std::optional<std::int64_t> particles, Noise& noise)
      : model_(model),
        part_(part),
        noise_(noise),
        fixed_(particles.has_value()),
        particles_(particles.value_or(4 * particle_step)),
        has_latent_(std::ranges::any_of(parameters, &Parameter::latent)),
        transform_(of_proposed(narrowed(parameters, part))),
        candidate_(parameters.size()) {}

  void place(View x) override {
    transform_.from_box(x, view(free_));
    log_target_ = unknown;
  }

  Step step(MutableView x, Rng& rng) override {
    std::ranges::copy(x, candidate_.begin());
    if (std::isnan(log_target_)) log_target_ = estimate(free_, rng);

    const bool independent =
        windows_ >= 3 && dimension_ <= most_independent_dimensions && rng.uniform() < 0.6;
    double log_ratio = 0;
    if (independent) {
      draw_independent(rng);
      log_ratio = independent_log_density(free_) - independent_log_density(proposal_);
    } else {
      walk_.draw_jump(proposal_, rng);
      proposal_ += free_;
    }
    const double proposed = estimate(proposal_, rng);
    const double chance = chance_of(log_ratio + proposed);
    const bool accepted = rng.uniform() < chance;
    if (accepted) {
      free_.swap(proposal_);
      log_target_ = proposed;
      std::ranges::copy(candidate_, x.begin());
    }
    if (walk_.tuning()) {
      if (!independent) walk_.note_chance(chance, chance_in_place_);
      adapt(accepted, rng);
    } else {
      stall_ = accepted ? 0 : stall_ + 1;
      noise_.longest_stall = std::max(noise_.longest_stall, stall_);
    }
    noise_.particles = particles_;
    return {};
  }

  [[nodiscard]] std::int64_t tuning_steps() const override { return 400 + 150 * dimension_; }
  void tune(std::int64_t steps) override {
    walk_.tune(steps);
    stall_ = noise_.longest_stall = 0;  // they were the old tuning's
  }
  [[nodiscard]] std::vector<double> save() const override {
    return pack(std::tuple_cat(state_of(*this), std::tie(chance_in_place_)));
  }
  void load(View saved) override {
    take(saved, state_of(*this));
    if (!saved.empty()) take(saved, std::tie(chance_in_place_));
  }

 private:
  /// Leaves the whole state in `candidate_`. A latent coordinate outside the part makes the
  /// estimate zero.
  double estimate(VectorXd& free, Rng& rng) {
    const double log_jacobian = transform_.to_box(view(free), candidate_);
    if (log_jacobian == -infinity || (!has_latent_ && !part_.contains(candidate_)))
      return -infinity;
    const double log_density =
        model_.estimate(candidate_, static_cast<std::size_t>(particles_), rng);
    return part_.contains(candidate_) ? log_jacobian + log_density : -infinity;
  }

  [[nodiscard]] double chance_of(double proposed) const {
    return proposed > -infinity ? std::exp(std::min(0.0, proposed - log_target_)) : 0;
  }

  void draw_independent(Rng& rng) {
    const IndependentKind* kind = independent_kinds.data();
    for (double u = rng.uniform(); u > kind->share && kind != &independent_kinds.back(); ++kind)
      u -= kind->share;
    rng.fill_normal(view(work_));
    work_ *= kind->width *
             std::sqrt(independent_degrees / (2 * stats::draw_gamma(independent_degrees / 2, rng)));
    walk_.shape().times(work_, proposal_);
    proposal_[static_cast<Eigen::Index>(rng.uniform() * real(dimension_))] *= kind->stretch;
    proposal_ += walk_.centre();
  }

  double independent_log_density(const VectorXd& free) {
    const double size = real(dimension_);
    double total = -infinity;
    for (const auto& [share, width, stretch] : independent_kinds) {
      const Eigen::Index choices = stretch == 1 ? 1 : dimension_;
      const double log_height = std::log(share / real(choices) / stretch) - size * std::log(width);
      for (Eigen::Index j = 0; j < choices; ++j) {
        work_ = (free - walk_.centre()) / width;
        work_[j] /= stretch;
        walk_.shape().whiten(work_);
        total =
            log_add(total, log_height - (independent_degrees + size) / 2 *
                                            std::log1p(work_.squaredNorm() / independent_degrees));
      }
    }
    return total;
  }

  void adapt(bool accepted, Rng& rng) {
    if (rng.uniform() < 0.06) {
      // The estimate that was accepted is biased upwards, so two fresh ones are compared. Keeping
      // one also frees a chain that stuck under too few particles.
      const double first = estimate(free_, rng);
      const double second = estimate(free_, rng);
      // Noise, or a latent draw outside the part, rejects even the shortest jump. Aiming for more
      // than that allows would shrink the jumps without end.
      chance_in_place_ =
          std::lerp(chance_in_place_, std::midpoint(chance_of(first), chance_of(second)), 0.25);
      if (std::isfinite(first - second)) {
        scaled_variance_ +=
            real(particles_) * std::min(square(first - second) / 2, 10 * wanted_variance);
        ++pairs_;
        if (!accepted && log_target_ > std::max(first, second) + 3) log_target_ = second;
      }
    }
    if (!walk_.note_position(free_, accepted)) return;
    ++windows_;
    if (fixed_ || pairs_ < 4) return;
    const double wanted =
        std::exchange(scaled_variance_, 0) / std::exchange(pairs_, 0) / wanted_variance;
    particles_ =
        std::clamp(particle_step * ceiling(wanted / particle_step), particle_step, most_particles);
    log_target_ = unknown;
  }

  const Evaluator& model_;
  const Part& part_;
  Noise& noise_;
  bool fixed_;
  std::int64_t particles_;
  bool has_latent_;
  Transform transform_;
  std::vector<double> candidate_;
  Eigen::Index dimension_ = std::ssize(transform_.places());

  VectorXd free_ = VectorXd::Zero(dimension_);
  /// NaN until it has been estimated.
  double log_target_ = unknown;
  Walk walk_{dimension_, 0.3};
  double chance_in_place_ = 0.5;
  double pairs_ = 0;
  double scaled_variance_ = 0;
  std::int64_t windows_ = 0;
  std::int64_t stall_ = 0;

  VectorXd proposal_ = free_;
  VectorXd work_ = free_;
};

}  // namespace

const General pseudo_marginal{
    .name = "pseudo-marginal",
    .suits = [](const detail::Description& about) { return about.estimated; },
    .make = [](const Materials& from) -> std::unique_ptr<Kernel> {
      return std::make_unique<PseudoMarginal>(from.model, from.model.about().parameters, from.part,
                                              from.particles, from.noise);
    }};

}  // namespace shingle::kernels
