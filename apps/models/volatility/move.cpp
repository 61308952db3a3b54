#include "models/volatility/move.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "models/volatility/move.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shingle::volatility::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// The return over its volatility, in this state.
template <class D, class V>
HWY_INLINE V standardised(D d, const Day& day, V state, float limit) {
  const V exponent = hn::Mul(hn::Set(d, -0.5F), state);
  return hn::Mul(hn::Set(d, day.scaled),
                 hn::Exp(d, hn::Clamp(exponent, hn::Set(d, -limit), hn::Set(d, limit))));
}

/// Twice the energy.
template <class D, class V>
HWY_INLINE V foreseen(D d, const Outlook& outlook, V state) {
  const V gap = hn::Sub(state, hn::Set(d, outlook.centre));
  return hn::Mul(gap,
                 hn::MulAdd(gap, hn::Set(d, outlook.curvature), hn::Set(d, 2 * outlook.slope)));
}

/// Takes each particle's normal one Newton step closer to the law of its own shock. Any normal
/// gives an unbiased filter, so rough reciprocals will do.
template <class D, class V>
HWY_INLINE void refine(D d, const Day& day, float tightness, V drift, V& mean, V& sd) {
  const V half_sigma = hn::Set(d, day.sigma / 2);
  const V rho = hn::Set(d, day.rho);
  const V state = hn::MulAdd(hn::Set(d, day.sigma), mean, drift);
  const V u = standardised(d, day, state, 15);
  const float ahead = day.after.curvature * day.sigma * day.sigma;
  const V surprise = hn::NegMulAdd(rho, mean, u);
  const V lean = hn::MulAdd(half_sigma, u, rho);
  const V bend = hn::Mul(hn::Mul(surprise, u), hn::Mul(half_sigma, half_sigma));
  const V precision =
      hn::MulAdd(hn::Set(d, tightness), hn::MulAdd(lean, lean, hn::ZeroIfNegative(bend)),
                 hn::Set(d, 1 + ahead));
  const V drag = hn::MulAdd(hn::Sub(state, hn::Set(d, day.after.centre)),
                            hn::Set(d, day.sigma * day.after.curvature),
                            hn::Set(d, day.sigma * (0.5F + day.after.slope)));
  const V pull = hn::MulSub(hn::Mul(hn::Set(d, tightness), lean), surprise, hn::Add(mean, drag));
  mean = hn::Add(mean, hn::Clamp(hn::Mul(pull, hn::ApproximateReciprocal(precision)),
                                 hn::Set(d, -1 / day.sigma), hn::Set(d, 1 / day.sigma)));
  // The law's right tail has the precision `tightness`; a much narrower proposal would give wild
  // weights.
  sd = hn::ApproximateReciprocalSqrt(hn::Min(precision, hn::Set(d, 1.5F * tightness + ahead)));
}

template <class D>
HWY_INLINE void move_at(D d, const Day& day, float tightness, const float* normals, float* states,
                        float* log_weights) {
  const auto z = hn::LoadU(d, normals);
  const auto before = hn::LoadU(d, states);
  const auto drift = hn::Mul(hn::Set(d, day.phi), before);
  auto shock = z;
  auto log_sd = hn::Zero(d);
  if (day.guided) {
    auto mean = hn::MulAdd(hn::Set(d, day.slope), before, hn::Set(d, day.mean));
    auto sd = hn::Zero(d);
    refine(d, day, tightness, drift, mean, sd);
    shock = hn::MulAdd(sd, z, mean);
    log_sd = hn::Log(d, sd);
  }
  const auto state = hn::MulAdd(hn::Set(d, day.sigma), shock, drift);
  const auto surprise = hn::NegMulAdd(hn::Set(d, day.rho), shock, standardised(d, day, state, 80));
  auto energy = hn::MulAdd(hn::Sub(shock, z), hn::Add(shock, z), state);
  energy = hn::MulAdd(hn::Mul(hn::Set(d, tightness), surprise), surprise, energy);
  energy = hn::Add(energy, hn::Sub(foreseen(d, day.after, state), foreseen(d, day.before, before)));
  hn::StoreU(state, d, states);
  hn::StoreU(hn::MulAdd(hn::Set(d, -0.5F), energy, log_sd), d, log_weights);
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

}  // namespace shingle::volatility::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shingle::volatility {

HWY_EXPORT(move);

void move(const Day& day, std::span<const float> normals, std::span<float> states,
          std::span<float> log_weights) {
  HWY_DYNAMIC_DISPATCH(move)(day, normals.data(), states.data(), log_weights.data(), states.size());
}

}  // namespace shingle::volatility
#endif
