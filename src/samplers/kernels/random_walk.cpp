#include "samplers/kernels/random_walk.hpp"

#include <algorithm>

#include "samplers/kernels/packing.hpp"
#include "samplers/kernels/walker.hpp"

namespace shingle::kernels {
namespace {

// A tuned walk is refused so often in a row only where the density is far narrower than its jumps.
// That is its counterpart of a divergence.
constexpr std::int64_t longest_fair_stall = 200;

class RandomWalk final : public Kernel {
 public:
  explicit RandomWalk(const Materials& from)
      : model_(from.model),
        walker_(from, nullptr),
        continuous_(std::ranges::none_of(from.model.about().parameters, &Parameter::integer)) {}

  void place(View x) override { walker_.place(x, model_.log_density(x)); }

  Step step(MutableView x, Rng& rng) override {
    const Walker::Tried tried = walker_.step(x, rng);
    stall_ = tried.accepted ? 0 : stall_ + (tried.inside ? 1 : 0);
    return {.divergent = continuous_ && stall_ > longest_fair_stall};
  }

  [[nodiscard]] std::int64_t tuning_steps() const override {
    return 100 + 50 * walker_.dimension();
  }
  void tune(std::int64_t steps) override { walker_.walk().tune(steps); }

  [[nodiscard]] std::vector<double> save() const override {
    return pack(std::tuple_cat(Walker::state_of(walker_), std::tie(stall_)));
  }
  void load(View saved) override {
    take(saved, Walker::state_of(walker_));
    if (!saved.empty()) take(saved, std::tie(stall_));
  }

 private:
  const Evaluator& model_;
  Walker walker_;
  bool continuous_;
  std::int64_t stall_ = 0;
};

}  // namespace

const General random_walk{
    .name = "random-walk",
    .suits = [](const detail::Description& about) { return !about.estimated; },
    .make = [](const Materials& from) -> std::unique_ptr<Kernel> {
      return std::make_unique<RandomWalk>(from);
    }};

}  // namespace shingle::kernels
