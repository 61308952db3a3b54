#include "models/volatility/move.hpp"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "models/volatility/move.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shingle::volatility::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <class D>
HWY_INLINE void move_at(D d, const Day& day, float tightness, const float* normals, float* states,
                        float* log_weights) {
  const auto z = hn::LoadU(d, normals);
  const auto before = hn::LoadU(d, states);
  const auto shock = hn::MulAdd(hn::Set(d, day.sd), z,
                                hn::MulAdd(hn::Set(d, day.slope), before, hn::Set(d, day.mean)));
  const auto state = hn::MulAdd(hn::Set(d, day.sigma), shock, hn::Mul(hn::Set(d, day.phi), before));
  const auto half = hn::Set(d, -0.5F);
  const auto exponent = hn::Clamp(hn::Mul(half, state), hn::Set(d, -80), hn::Set(d, 80));
  const auto surprise = hn::NegMulAdd(hn::Set(d, day.rho), shock,
                                      hn::Mul(hn::Set(d, day.scaled), hn::Exp(d, exponent)));
  auto energy = hn::MulAdd(hn::Sub(shock, z), hn::Add(shock, z), state);
  energy = hn::MulAdd(hn::Mul(hn::Set(d, tightness), surprise), surprise, energy);
  hn::StoreU(state, d, states);
  hn::StoreU(hn::Mul(half, energy), d, log_weights);
}

void move(Day day, const float* normals, float* states, float* log_weights, std::size_t size) {
  const hn::ScalableTag<float> d;
  const float tightness = 1 / ((1 - day.rho) * (1 + day.rho));
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d))
    move_at(d, day, tightness, normals + i, states + i, log_weights + i);
  for (; i < size; ++i)
    move_at(hn::CappedTag<float, 1>(), day, tightness, normals + i, states + i, log_weights + i);
}

float total(const float* values, std::size_t size) {
  const hn::ScalableTag<float> d;
  auto lanes = hn::Zero(d);
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d))
    lanes = hn::Add(lanes, hn::LoadU(d, values + i));
  return std::accumulate(values + i, values + size, hn::GetLane(hn::SumOfLanes(d, lanes)));
}

}  // namespace shingle::volatility::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shingle::volatility {

HWY_EXPORT(move);
HWY_EXPORT(total);

void move(const Day& day, std::span<const float> normals, std::span<float> states,
          std::span<float> log_weights) {
  HWY_DYNAMIC_DISPATCH(move)(day, normals.data(), states.data(), log_weights.data(), states.size());
}

float average(std::span<const float> states) {
  return HWY_DYNAMIC_DISPATCH(total)(states.data(), states.size()) /
         static_cast<float>(states.size());
}

}  // namespace shingle::volatility
#endif
