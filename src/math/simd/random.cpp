#include "math/simd/random.hpp"

#include <bit>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "math/simd/random.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shingle::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Words = hn::CappedTag<std::uint64_t, 8>;
using Reals = hn::CappedTag<double, 8>;

/// The full product of the low halves. The high halves are ignored, so no round has to clear them.
HWY_INLINE hn::Vec<Words> multiply_low(hn::Vec<Words> a, std::uint32_t factor) {
#if HWY_TARGET == HWY_SCALAR
  return hn::Set(Words(), (hn::GetLane(a) & 0xFFFFFFFFU) * factor);
#else
  const hn::Repartition<std::uint32_t, Words> halves;
  return hn::MulEven(hn::BitCast(halves, a), hn::Set(halves, factor));
#endif
}

void philox(std::uint64_t seed, std::uint64_t stream, std::uint64_t first, std::uint64_t* out) {
  const Words d;
  const auto low = hn::Set(d, 0xFFFFFFFFU);
  const auto lanes = hn::Iota(d, 0);
  for (std::size_t i = 0; i < philox_counters; i += hn::Lanes(d)) {
    auto x0 = hn::Add(hn::Set(d, first + i), lanes);
    auto x1 = hn::ShiftRight<32>(x0);
    auto x2 = hn::Set(d, stream);
    auto x3 = hn::ShiftRight<32>(x2);
    std::uint64_t key0 = seed;
    std::uint64_t key1 = seed >> 32U;
#pragma GCC unroll 10
    for (int round = 0; round < 10; ++round) {
      const auto product0 = multiply_low(x0, 0xD2511F53U);
      const auto product1 = multiply_low(x2, 0xCD9E8D57U);
      x0 = hn::Xor(hn::ShiftRight<32>(product1), hn::Xor(x1, hn::Set(d, key0)));
      x2 = hn::Xor(hn::ShiftRight<32>(product0), hn::Xor(x3, hn::Set(d, key1)));
      x1 = product1;
      x3 = product0;
      key0 += 0x9E3779B9U;
      key1 += 0xBB67AE85U;
    }
    hn::StoreU(hn::Or(hn::And(x0, low), hn::ShiftLeft<32>(x1)), d, out + i);
    hn::StoreU(hn::Or(hn::And(x2, low), hn::ShiftLeft<32>(x3)), d, out + philox_counters + i);
  }
}

HWY_INLINE hn::Vec<Reals> open_unit(const std::uint64_t* words) {
  const auto one_to_two =
      hn::Or(hn::ShiftRight<12>(hn::LoadU(Words(), words)), hn::Set(Words(), 0x3FF0000000000000U));
  return hn::Sub(hn::BitCast(Reals(), one_to_two), hn::Set(Reals(), 1 - 0x1p-53));
}

void normals(const std::uint64_t* words, double* out) {
  const Reals d;
  for (std::size_t i = 0; i < philox_counters; i += hn::Lanes(d)) {
    const auto radius = hn::Sqrt(hn::Mul(hn::Set(d, -2), hn::Log(d, open_unit(words + i))));
    const auto angle =
        hn::Mul(hn::Set(d, 2 * std::numbers::pi), open_unit(words + philox_counters + i));
    hn::StoreU(hn::Mul(radius, hn::Cos(d, angle)), d, out + i);
    hn::StoreU(hn::Mul(radius, hn::Sin(d, angle)), d, out + philox_counters + i);
  }
}

template <class D>
HWY_INLINE void to_uniform(D d, float* values) {
  const hn::RebindToUnsigned<D> bits;
  const auto one_to_two = hn::Or(hn::ShiftRight<9>(hn::BitCast(bits, hn::LoadU(d, values))),
                                 hn::Set(bits, 0x3F800000U));
  hn::StoreU(hn::Sub(hn::BitCast(d, one_to_two), hn::Set(d, 1 - 0x1p-24F)), d, values);
}

void uniforms_in_place(float* values, std::size_t size) {
  const hn::ScalableTag<float> d;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d)) to_uniform(d, values + i);
  for (; i < size; ++i) to_uniform(hn::CappedTag<float, 1>(), values + i);
}

void normals_in_place(float* values, std::size_t size) {
  constexpr std::size_t pairs = float_normals / 2;
  const hn::CappedTag<float, pairs> d;
  for (float* group = values; group < values + size; group += float_normals) {
    for (std::size_t i = 0; i < pairs; i += hn::Lanes(d)) {
      const auto radius = hn::Sqrt(hn::Mul(hn::Set(d, -2), hn::Log(d, hn::LoadU(d, group + i))));
      const auto angle =
          hn::Mul(hn::Set(d, 2 * std::numbers::pi_v<float>), hn::LoadU(d, group + pairs + i));
      hn::StoreU(hn::Mul(radius, hn::Cos(d, angle)), d, group + i);
      hn::StoreU(hn::Mul(radius, hn::Sin(d, angle)), d, group + pairs + i);
    }
  }
}

}  // namespace shingle::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shingle::simd {

HWY_EXPORT(philox);
HWY_EXPORT(normals);
HWY_EXPORT(uniforms_in_place);
HWY_EXPORT(normals_in_place);

void normals_in_place(std::span<float> values) {
  HWY_DYNAMIC_DISPATCH(normals_in_place)(values.data(), values.size());
}

void philox(std::uint64_t seed, std::uint64_t stream, std::uint64_t first,
            std::span<std::uint64_t, philox_words> out) {
  HWY_DYNAMIC_DISPATCH(philox)(seed, stream, first, out.data());
}

void normals(std::span<const std::uint64_t, philox_words> words,
             std::span<double, philox_words> out) {
  HWY_DYNAMIC_DISPATCH(normals)(words.data(), out.data());
}

void uniforms_in_place(std::span<float> values) {
  HWY_DYNAMIC_DISPATCH(uniforms_in_place)(values.data(), values.size());
}

}  // namespace shingle::simd
#endif
