#include "math/simd/math.hpp"

#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "math/simd/math.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shingle::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// The reductions see short arrays, where wider vectors would leave more to the scalar tail.
using Short = hn::CappedTag<double, 4>;

/// Calls `work` with a tag and a place, for vectors that together span the size.
template <class Work>
HWY_INLINE void for_each_vector(std::size_t size, Work work) {
  const hn::ScalableTag<double> d;
  const std::size_t lanes = hn::Lanes(d);
  if (size < lanes) {
    for (std::size_t i = 0; i < size; ++i) work(hn::CappedTag<double, 1>(), i);
    return;
  }
  // The last vector overlaps the one before.
  for (std::size_t i = 0; i < size; i += lanes) work(d, HWY_MIN(i, size - lanes));
}

/// The series' even and odd terms serve both ways, which spares a division.
void exp_both_ways(const double* x, double* up, double* down, std::size_t size) {
  for_each_vector(size, [=](auto d, std::size_t at) HWY_ATTR {
    const hn::RebindToSigned<decltype(d)> whole;
    const auto value = hn::Clamp(hn::LoadU(d, x + at), hn::Set(d, -700), hn::Set(d, 700));
    // Adding it rounds a number to a whole one, which is then in the lowest bits.
    const auto rounder = hn::Set(d, 0x1.8p52);
    const auto rounded = hn::MulAdd(value, hn::Set(d, std::numbers::log2e), rounder);
    const auto halvings = hn::Sub(rounder, rounded);
    // The logarithm of 2 in two pieces, of which the first multiplies exactly.
    const auto rest = hn::MulAdd(halvings, hn::Set(d, 0x1.fdf473de6af28p-22),
                                 hn::MulAdd(halvings, hn::Set(d, 0x1.62e42p-1), value));
    const auto squared = hn::Mul(rest, rest);
    auto even = hn::Set(d, 1.0 / 479001600);
    auto odd = hn::Set(d, 1.0 / 39916800);
#pragma GCC unroll 6
    for (const double factorial : {3628800.0, 40320.0, 720.0, 24.0, 2.0, 1.0})
      even = hn::MulAdd(even, squared, hn::Set(d, 1 / factorial));
#pragma GCC unroll 5
    for (const double factorial : {362880.0, 5040.0, 120.0, 6.0, 1.0})
      odd = hn::MulAdd(odd, squared, hn::Set(d, 1 / factorial));
    const auto exponent = hn::ShiftLeft<52>(hn::BitCast(whole, rounded));
    const auto above = hn::BitCast(whole, hn::MulAdd(odd, rest, even));
    const auto below = hn::BitCast(whole, hn::NegMulAdd(odd, rest, even));
    hn::StoreU(hn::BitCast(d, hn::Add(above, exponent)), d, up + at);
    hn::StoreU(hn::BitCast(d, hn::Sub(below, exponent)), d, down + at);
  });
}

void exp_each(const double* x, double* out, std::size_t size) {
  for_each_vector(size, [=](auto d, std::size_t at) HWY_ATTR {
    hn::StoreU(hn::Exp(d, hn::LoadU(d, x + at)), d, out + at);
  });
}

void log_each(const double* x, double* out, std::size_t size) {
  for_each_vector(size, [=](auto d, std::size_t at) HWY_ATTR {
    hn::StoreU(hn::Log(d, hn::LoadU(d, x + at)), d, out + at);
  });
}

double dot(const double* a, const double* b, std::size_t size) {
  const Short d;
  auto lanes = hn::Zero(d);
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d)) {
    lanes = hn::MulAdd(hn::LoadU(d, a + i), hn::LoadU(d, b + i), lanes);
  }
  double total = hn::GetLane(hn::SumOfLanes(d, lanes));
  for (; i < size; ++i) total += a[i] * b[i];
  return total;
}

Dots dots(const double* a, const double* b, const double* x, const double* y, std::size_t size) {
  const Short d;
  auto ax = hn::Zero(d);
  auto ay = ax;
  auto bx = ax;
  auto by = ax;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d)) {
    ax = hn::MulAdd(hn::LoadU(d, a + i), hn::LoadU(d, x + i), ax);
    ay = hn::MulAdd(hn::LoadU(d, a + i), hn::LoadU(d, y + i), ay);
    bx = hn::MulAdd(hn::LoadU(d, b + i), hn::LoadU(d, x + i), bx);
    by = hn::MulAdd(hn::LoadU(d, b + i), hn::LoadU(d, y + i), by);
  }
  Dots all{hn::GetLane(hn::SumOfLanes(d, ax)), hn::GetLane(hn::SumOfLanes(d, ay)),
           hn::GetLane(hn::SumOfLanes(d, bx)), hn::GetLane(hn::SumOfLanes(d, by))};
  for (; i < size; ++i)
    all = {all.ax + a[i] * x[i], all.ay + a[i] * y[i], all.bx + b[i] * x[i], all.by + b[i] * y[i]};
  return all;
}

double sum(const double* a, std::size_t size) {
  const Short d;
  auto lanes = hn::Zero(d);
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= size; i += hn::Lanes(d)) lanes = hn::Add(hn::LoadU(d, a + i), lanes);
  double total = hn::GetLane(hn::SumOfLanes(d, lanes));
  for (; i < size; ++i) total += a[i];
  return total;
}

double bilinear(const double* left, std::size_t rows, const double* matrix, const double* right,
                std::size_t columns) {
  const Short d;
  auto lanes = hn::Zero(d);
  double tail = 0;
  for (std::size_t i = 0; i < rows; ++i) {
    const double* row = matrix + i * columns;
    auto in_row = hn::Zero(d);
    std::size_t j = 0;
    for (; j + hn::Lanes(d) <= columns; j += hn::Lanes(d)) {
      in_row = hn::MulAdd(hn::LoadU(d, row + j), hn::LoadU(d, right + j), in_row);
    }
    lanes = hn::MulAdd(hn::Set(d, left[i]), in_row, lanes);
    for (; j < columns; ++j) tail += left[i] * row[j] * right[j];
  }
  return hn::GetLane(hn::SumOfLanes(d, lanes)) + tail;
}

}  // namespace shingle::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shingle::simd {

HWY_EXPORT(exp_both_ways);
HWY_EXPORT(exp_each);
HWY_EXPORT(log_each);
HWY_EXPORT(dot);
HWY_EXPORT(dots);
HWY_EXPORT(sum);
HWY_EXPORT(bilinear);

void exp_both_ways(View x, MutableView up, MutableView down) {
  HWY_DYNAMIC_DISPATCH(exp_both_ways)(x.data(), up.data(), down.data(), x.size());
}

void exp(View x, MutableView out) {
  HWY_DYNAMIC_DISPATCH(exp_each)(x.data(), out.data(), x.size());
}

void log(View x, MutableView out) {
  HWY_DYNAMIC_DISPATCH(log_each)(x.data(), out.data(), x.size());
}

double dot(View a, View b) { return HWY_DYNAMIC_DISPATCH(dot)(a.data(), b.data(), a.size()); }

Dots dots(View a, View b, View x, View y) {
  return HWY_DYNAMIC_DISPATCH(dots)(a.data(), b.data(), x.data(), y.data(), a.size());
}

double sum(View a) { return HWY_DYNAMIC_DISPATCH(sum)(a.data(), a.size()); }

double bilinear(View left, View matrix, View right) {
  return HWY_DYNAMIC_DISPATCH(bilinear)(left.data(), left.size(), matrix.data(), right.data(),
                                        right.size());
}

}  // namespace shingle::simd
#endif
