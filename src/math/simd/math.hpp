// Vector kernels on arrays of doubles. Results do not depend on the arrays' alignment.
#pragma once

#include <shingle/types.hpp>

namespace shingle::simd {

/// up[i] = exp(x[i]) and down[i] = exp(-x[i]), with x clamped to [-700, 700].
void exp_both_ways(View x, MutableView up, MutableView down);

/// For x from -700 to 700, and for x that is positive and finite. The arrays must not overlap.
void exp(View x, MutableView out);
void log(View x, MutableView out);

[[nodiscard]] double dot(View a, View b);
[[nodiscard]] double sum(View a);

/// The four dot products of a and b with x and y.
struct Dots {
  double ax, ay, bx, by;
};
[[nodiscard]] Dots dots(View a, View b, View x, View y);

/// The sum of left[i] * matrix[i][j] * right[j], for a matrix stored by rows.
[[nodiscard]] double bilinear(View left, View matrix, View right);

}  // namespace shingle::simd
