// Vector kernels for random numbers. The layout of their output is the same at every vector width.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace shingle::simd {

inline constexpr std::size_t philox_counters = 64;
inline constexpr std::size_t philox_words = 2 * philox_counters;

/// Philox 4x32-10 with key `seed` at the counters (first + i, stream). The low and high halves of
/// block i go to out[i] and out[philox_counters + i].
void philox(std::uint64_t seed, std::uint64_t stream, std::uint64_t first,
            std::span<std::uint64_t, philox_words> out);

/// Box-Muller: words i and philox_counters + i give the normals at the same two places.
void normals(std::span<const std::uint64_t, philox_words> words,
             std::span<double, philox_words> out);

/// Replaces the random bits in each element by a uniform on (0, 1).
void uniforms_in_place(std::span<float> values);

inline constexpr std::size_t float_normals = 32;

/// Box-Muller on uniforms, in groups of `float_normals` whose two halves make the pairs.
void normals_in_place(std::span<float> values);

}  // namespace shingle::simd
