#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

namespace shingle {

/// A counter-based random stream (Philox 4x32-10), filled in vector batches. The n-th draw depends
/// only on the seed, the stream and n, so a position is all that a checkpoint needs. It is a
/// uniform random bit generator, and works with Boost.Random's distributions.
class Rng {
 public:
  using result_type = std::uint64_t;

  /// How many words and normal draws have been taken.
  struct Position {
    std::uint64_t words = 0;
    std::uint64_t normals = 0;
  };

  explicit Rng(std::uint64_t seed, std::uint64_t stream = 0) : seed_(seed), stream_(stream) {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }

  result_type operator()() {
    if (position_.words % batch == 0) refill_words();
    return words_[position_.words++ % batch];
  }

  /// Uniform on (0, 1); never 0 or 1, so its logarithm is finite.
  double uniform() {
    return std::bit_cast<double>(((*this)() >> 12U) | 0x3FF0000000000000U) - (1 - 0x1p-53);
  }

  /// Uniform on 0, ..., count - 1.
  std::size_t below(std::size_t count) {
    return static_cast<std::size_t>(uniform() * static_cast<double>(count));
  }

  double normal() {
    if (position_.normals % batch == 0) refill_normals();
    return normals_[position_.normals++ % batch];
  }

  /// The same values as repeated calls of normal().
  void fill_normal(std::span<double> out);

  /// Twice as fast in single precision, from words. They reach 5.7 standard deviations.
  void fill_normal(std::span<float> out);

  /// Uniforms on (0, 1) with 23 random bits, two from each word.
  void fill_uniform(std::span<float> out);

  [[nodiscard]] Position position() const { return position_; }
  void seek(Position position);

 private:
  static constexpr std::size_t batch = 128;

  void refill_words();
  void refill_normals();

  std::uint64_t seed_;
  std::uint64_t stream_;
  Position position_;
  std::array<std::uint64_t, batch> words_{};
  std::array<double, batch> normals_{};
};

}  // namespace shingle
