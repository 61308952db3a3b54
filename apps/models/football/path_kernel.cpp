#include <algorithm>
#include <array>
#include <cmath>

#include "math/stats/numeric.hpp"
#include "models/football/carry.hpp"
#include "models/football/conditionals.hpp"
#include "models/football/kernels.hpp"
#include "models/football/paths.hpp"

namespace shingle::football {
namespace {

constexpr std::array carried = {eta, mu_promoted, sigma_stay, sigma_promoted};

constexpr bool is_scale(Place place) { return place == sigma_stay || place == sigma_promoted; }

class PathKernel final : public Kernel {
 public:
  PathKernel(const Posterior& posterior, const Sketch& sketch)
      : posterior_(posterior),
        paths_(posterior, sketch),
        carry_(posterior, sketch),
        proposal_(posterior.dimension()) {}

  Step step(MutableView x, Rng& rng) override {
    // Running the moves forwards or backwards at random makes the whole step reversible.
    const bool backwards = rng.uniform() < 0.5;
    constexpr int moves = 4;
    for (int m = 0; m < moves; ++m) {
      switch (backwards ? moves - 1 - m : m) {
        case 0:
          draw_dynamics(posterior_, x, rng, backwards);
          break;
        case 1:
          paths_.sweep(x, rng, backwards);
          break;
        case 2:
          draw_levels(posterior_, x, rng);
          break;
        default:
          // It costs as much as all the rest, and only the four parameters gain from it.
          if (rng.uniform() < 0.6) carry(x, rng);
      }
    }
    if (tuning_left_ > 0) adapt(x);
    return {.evaluations = 3};
  }

  [[nodiscard]] std::int64_t tuning_steps() const override { return 64; }

  void tune(std::int64_t steps) override {
    tuning_left_ = real(steps);
    seen_ = 0;
  }

  [[nodiscard]] std::vector<double> save() const override {
    std::vector<double> saved{tuning_left_, seen_};
    for (const Spread& spread : spreads_) saved.insert(saved.end(), {spread.mean, spread.variance});
    return saved;
  }

  void load(View saved) override {
    tuning_left_ = saved[0];
    seen_ = saved[1];
    for (std::size_t k = 0; k < spreads_.size(); ++k)
      spreads_[k] = {saved[2 + 2 * k], saved[3 + 2 * k]};
  }

 private:
  struct Spread {
    double mean = 0;
    double variance = 0.05;
  };

  void carry(MutableView x, Rng& rng) {
    std::copy_n(x.begin(), first_strength, proposal_.begin());
    // The scales are the slower pair.
    const std::size_t first = rng.uniform() < 0.25 ? 0 : 2;
    double log_ratio = 0;
    for (std::size_t k = first; k < first + 2; ++k) {
      const Place place = carried[k];
      const double jump = 1.5 * std::sqrt(spreads_[k].variance) * rng.normal();
      proposal_[place] = is_scale(place) ? x[place] * std::exp(jump) : x[place] + jump;
      log_ratio += is_scale(place) ? jump : 0;
    }
    if (Posterior::parameter_log_prior(proposal_) == -infinity) return;
    log_ratio += carry_(x, proposal_);
    log_ratio += posterior_.log_density(proposal_) - posterior_.log_density(x);
    if (std::log(rng.uniform()) < log_ratio) std::ranges::copy(proposal_, x.begin());
  }

  void adapt(View x) {
    // Later steps count for more, so that the way in from the starting point is forgotten.
    const double gain = 2 / (++seen_ + 8);
    for (std::size_t k = 0; k < carried.size(); ++k) {
      const double value = is_scale(carried[k]) ? std::log(x[carried[k]]) : x[carried[k]];
      Spread& spread = spreads_[k];
      spread.mean = seen_ == 1 ? value : std::lerp(spread.mean, value, gain);
      spread.variance = std::lerp(spread.variance, square(value - spread.mean), gain);
    }
    --tuning_left_;
  }

  const Posterior& posterior_;
  PathMove paths_;
  Carry carry_;
  std::array<Spread, carried.size()> spreads_;
  double tuning_left_ = 0;
  double seen_ = 0;
  std::vector<double> proposal_;
};

}  // namespace

std::unique_ptr<Kernel> path_kernel(const Posterior& posterior, const Sketch& sketch) {
  return std::make_unique<PathKernel>(posterior, sketch);
}

}  // namespace shingle::football
