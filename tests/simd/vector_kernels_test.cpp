// Each vector kernel against a plain twin, under every instruction set that this processor has.
#include <Random123/philox.h>

#include <complex>
#include <numbers>
#include <numeric>

#include <shingle/particles.hpp>

#include "math/simd/math.hpp"
#include "math/simd/random.hpp"
#include "math/stats/draws.hpp"
#include "support/checks.hpp"
#include "support/targets.hpp"

namespace shingle::test {
namespace {

std::vector<double> normals(std::size_t count, Rng& rng) {
  std::vector<double> values(count);
  rng.fill_normal(values);
  return values;
}

TEST(Simd, PhiloxMatchesRandom123) {
  for_each_instruction_set([] {
    const auto low = [](std::uint64_t word) { return static_cast<std::uint32_t>(word); };
    const std::uint64_t seed = 0x0123456789ABCDEFU;
    const std::uint64_t stream = 0xFEDCBA9876543210U;
    const std::uint64_t first = 0xFFFFFFF0U;  // so that the counter carries
    std::array<std::uint64_t, simd::philox_words> words{};
    simd::philox(seed, stream, first, words);
    for (std::size_t i = 0; i < simd::philox_counters; ++i) {
      const auto block = r123::Philox4x32()(
          {{low(first + i), low((first + i) >> 32U), low(stream), low(stream >> 32U)}},
          {{low(seed), low(seed >> 32U)}});
      EXPECT_EQ(words[i], block[0] | std::uint64_t{block[1]} << 32U);
      EXPECT_EQ(words[simd::philox_counters + i], block[2] | std::uint64_t{block[3]} << 32U);
    }
  });
}

TEST(Simd, ExpAndLogMatchTheLibrarysAtAnyLength) {
  for_each_instruction_set([] {
    Rng rng(1);
    for (std::size_t size = 0; size < 20; ++size) {
      std::vector<double> x = normals(size, rng);
      for (double& value : x) value *= 100;
      std::vector<double> powers(size);
      std::vector<double> back(size);
      simd::exp(x, powers);
      simd::log(powers, back);
      for (std::size_t i = 0; i < size; ++i) {
        EXPECT_NEAR(powers[i] / std::exp(x[i]), 1, 1e-15);
        EXPECT_NEAR(back[i], x[i], 1e-12);
      }
    }
  });
}

TEST(Simd, NormalsMatchPlainBoxMuller) {
  for_each_instruction_set([] {
    std::array<std::uint64_t, simd::philox_words> words{};
    std::ranges::generate(words, Rng(1));
    Rng twin(1);
    std::array<double, simd::philox_words> uniforms{};
    for (double& u : uniforms) u = twin.uniform();
    std::array<double, simd::philox_words> wide{};
    simd::normals(words, wide);
    std::array<float, simd::float_normals> narrow{};
    for (std::size_t i = 0; i < 16; ++i) {
      uniforms[i] = narrow[i] = static_cast<float>(uniforms[i]);
      uniforms[64 + i] = narrow[16 + i] = static_cast<float>(uniforms[64 + i]);
    }
    simd::normals_in_place(narrow);
    for (std::size_t i = 0; i < 64; ++i) {
      const auto pair = std::polar(std::sqrt(-2 * std::log(uniforms[i])),
                                   2 * std::numbers::pi * uniforms[64 + i]);
      EXPECT_NEAR(wide[i], pair.real(), i < 16 ? 1e-5 : 1e-13);
      EXPECT_NEAR(wide[64 + i], pair.imag(), i < 16 ? 1e-5 : 1e-13);
      if (i >= 16) continue;
      EXPECT_NEAR(narrow[i], pair.real(), 1e-5);
      EXPECT_NEAR(narrow[16 + i], pair.imag(), 1e-5);
    }
  });
}

TEST(Simd, FloatUniformsStayInsideTheOpenInterval) {
  for_each_instruction_set([] {
    std::vector<float> values(19, std::bit_cast<float>(0U));
    values[3] = values[18] = std::bit_cast<float>(~0U);
    simd::uniforms_in_place(values);
    EXPECT_EQ(values[0], 0x1p-24F);
    EXPECT_EQ(values[3], 1 - 0x1p-24F);
    EXPECT_EQ(values[18], 1 - 0x1p-24F);
  });
}

TEST(Simd, SumsMatchPlainLoopsAtEveryLength) {
  for_each_instruction_set([] {
    Rng rng(2);
    for (std::size_t size = 0; size < 40; ++size) {
      const auto a = normals(size, rng);
      const auto b = normals(size, rng);
      const auto matrix = normals(size * size, rng);
      const auto dot = [](View x, View y) {
        return std::inner_product(x.begin(), x.end(), y.begin(), 0.0);
      };
      EXPECT_NEAR(simd::sum(a), std::accumulate(a.begin(), a.end(), 0.0), 1e-12);
      EXPECT_NEAR(simd::dot(a, b), dot(a, b), 1e-12);
      const View c = View(matrix).first(size);
      const auto [ax, ay, bx, by] = simd::dots(a, b, c, a);
      EXPECT_THAT((std::array{ax, ay, bx, by}),
                  testing::Pointwise(testing::DoubleNear(1e-12),
                                     std::array{dot(a, c), dot(a, a), dot(b, c), dot(b, a)}));
      double form = 0;
      std::vector<double> up(size);
      std::vector<double> down(size);
      simd::exp_both_ways(a, up, down);
      for (std::size_t i = 0; i < size; ++i) {
        form += a[i] * dot(View(matrix).subspan(i * size, size), b);
        EXPECT_NEAR(up[i] / std::exp(a[i]), 1, 1e-14);
        EXPECT_NEAR(down[i] * std::exp(a[i]), 1, 1e-14);
      }
      EXPECT_NEAR(simd::bilinear(a, matrix, b), form, 1e-11);
    }
  });
}

TEST(Simd, ParticleWeightsMatchAPlainMeanAndResampleInProportion) {
  for_each_instruction_set([] {
    Rng rng(3);
    for (const std::size_t count : {1, 7, 16, 53}) {
      detail::ParticleWeights weights;
      weights.reset(count);
      std::vector<double> plain(count, 1);
      double log_mean = 0;
      for (int step = 0; step < 3; ++step) {
        rng.fill_normal(weights.increments());
        if (count > 1) weights.increments()[count / 2] = std::nanf("");
        for (std::size_t i = 0; i < count; ++i)
          plain[i] *= std::isnan(weights.increments()[i]) ? 0 : std::exp(weights.increments()[i]);
        log_mean += weights.absorb();
      }
      const double mean =
          std::accumulate(plain.begin(), plain.end(), 0.0) / static_cast<double>(count);
      EXPECT_NEAR(log_mean, std::log(mean), 1e-5);
      const auto ancestors = weights.resample(rng);
      for (std::uint32_t i = 0; i < count; ++i) {
        EXPECT_LT(std::abs(static_cast<double>(std::ranges::count(ancestors, i)) - plain[i] / mean),
                  1);
      }
    }
  });
}

TEST(Rng, GoesOnFromAPositionWithTheSameDraws) {
  Rng rng(5, 6);
  for (std::size_t count = 1; count < 300; count += 37) {
    Rng restored(5, 6);
    restored.seek(rng.position());
    for (const double value : normals(count, rng)) ASSERT_EQ(value, restored.normal());
    for (std::size_t i = 0; i < count; ++i) ASSERT_EQ(rng(), restored());
  }
}

TEST(Rng, GammaDrawsHaveTheRightMoments) {
  Rng rng(7);
  for (const double shape : {0.5, 1.0, 40.0}) {
    expect_near(mean_of(50000, [&] { return stats::draw_gamma(shape, rng); }), shape);
    expect_near(mean_of(50000, [&] { return std::pow(stats::draw_gamma(shape, rng) - shape, 2); }),
                shape);
  }
}

}  // namespace
}  // namespace shingle::test
