#include <shingle/particles.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "math/simd/particles.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shingle::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Adds the increments to the log weights, shifts those so that the largest is 0, and fills
/// `weights`. `sums` gets the shift, the total and the sum of squares.
void reweigh(const float* increments, float* log_weights, float* weights, std::size_t size,
             float* sums) {
  constexpr float nothing = -1e30F;
  const hn::ScalableTag<float> d;
  auto tops = hn::Set(d, nothing);
  float top = nothing;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d)) {
    const auto sum = hn::Add(hn::LoadU(d, log_weights + i), hn::LoadU(d, increments + i));
    const auto usable = hn::IfThenElse(hn::Gt(sum, hn::Set(d, nothing)), sum, hn::Set(d, nothing));
    hn::StoreU(usable, d, log_weights + i);
    tops = hn::Max(tops, usable);
  }
  const std::size_t tail = i;
  for (; i < size; ++i)
    top = std::max(top, log_weights[i] = std::max(nothing, log_weights[i] + increments[i]));
  top = std::max(top, hn::GetLane(hn::MaxOfLanes(d, tops)));

  auto totals = hn::Zero(d);
  auto squares = totals;
  for (i = 0; i < tail; i += hn::Lanes(d)) {
    const auto shifted = hn::Sub(hn::LoadU(d, log_weights + i), hn::Set(d, top));
    // Smaller weights are lost in the sum anyway, and their squares would be slow subnormals.
    const auto weight = hn::IfThenElseZero(hn::Gt(shifted, hn::Set(d, -40)),
                                           hn::Exp(d, hn::Max(shifted, hn::Set(d, -40))));
    hn::StoreU(shifted, d, log_weights + i);
    hn::StoreU(weight, d, weights + i);
    totals = hn::Add(totals, weight);
    squares = hn::MulAdd(weight, weight, squares);
  }
  sums[0] = top > nothing ? top : -std::numeric_limits<float>::infinity();
  sums[1] = hn::GetLane(hn::SumOfLanes(d, totals));
  sums[2] = hn::GetLane(hn::SumOfLanes(d, squares));
  for (; i < size; ++i) {
    weights[i] = std::exp(log_weights[i] -= top);
    sums[1] += weights[i];
    sums[2] += weights[i] * weights[i];
  }
}

}  // namespace shingle::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shingle::simd {

HWY_EXPORT(reweigh);

namespace {

std::array<float, 3> reweigh(std::span<const float> increments, std::span<float> log_weights,
                             std::span<float> weights) {
  std::array<float, 3> sums{};
  HWY_DYNAMIC_DISPATCH(reweigh)
  (increments.data(), log_weights.data(), weights.data(), weights.size(), sums.data());
  return sums;
}

}  // namespace
}  // namespace shingle::simd

namespace shingle::detail {

void ParticleWeights::reset(std::size_t count) {
  if (count == 0) throw std::invalid_argument("a particle filter needs at least one particle");
  increments_.resize(count);
  log_weights_.assign(count, 0);
  weights_.assign(count, 1);
  total_ = static_cast<double>(count);
  uneven_ = false;
}

double ParticleWeights::absorb() {
  const auto [shift, total, squares] = simd::reweigh(increments_, log_weights_, weights_);
  uneven_ = 2 * total * total < squares * static_cast<float>(weights_.size());
  return shift + std::log(total / std::exchange(total_, total));
}

std::span<const std::uint32_t> ParticleWeights::resample(Rng& rng) {
  // Each particle marks where its offspring would start; a running maximum then fills the gaps.
  // There is no branch for the processor to mispredict.
  const std::size_t count = weights_.size();
  ancestors_.assign(count + 1, 0);
  const double scale = static_cast<double>(count) / total_;
  double reached = rng.uniform();
  for (std::uint32_t i = 0; i < count; ++i) {
    if (weights_[i] > 0)
      ancestors_[std::min(count, static_cast<std::size_t>(static_cast<std::int64_t>(reached)))] = i;
    reached += scale * weights_[i];
  }
  std::uint32_t latest = 0;
  for (std::uint32_t& ancestor : ancestors_) ancestor = latest = std::max(latest, ancestor);
  reset(count);
  return std::span(ancestors_).first(count);
}

std::size_t ParticleWeights::draw(Rng& rng) const {
  double left = rng.uniform() * total_;
  std::size_t chosen = 0;
  for (std::size_t i = 0; i < weights_.size() && left > 0; ++i) {
    if (weights_[i] > 0) chosen = i;
    left -= weights_[i];
  }
  return chosen;
}

}  // namespace shingle::detail
#endif
