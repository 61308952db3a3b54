#include <shingle/rng.hpp>

#include <algorithm>
#include <cstring>

#include "math/simd/random.hpp"

namespace shingle {
namespace {

// Normals take their bits from the upper half of the counter range, apart from the words.
constexpr std::uint64_t normal_counters = std::uint64_t{1} << 63U;

}  // namespace

void Rng::refill_words() {
  simd::philox(seed_, stream_, position_.words / batch * simd::philox_counters, words_);
}

void Rng::refill_normals() {
  std::array<std::uint64_t, batch> bits;  // NOLINT(*-member-init): filled on the next line
  simd::philox(seed_, stream_, normal_counters + position_.normals / batch * simd::philox_counters,
               bits);
  simd::normals(bits, normals_);
}

void Rng::fill_normal(std::span<double> out) {
  while (!out.empty()) {
    const std::size_t used = position_.normals % batch;
    if (used == 0) refill_normals();
    const std::size_t count = std::min(out.size(), batch - used);
    std::copy_n(&normals_[used], count, out.begin());
    position_.normals += count;
    out = out.subspan(count);
  }
}

void Rng::fill_uniform(std::span<float> out) {
  for (auto rest = out; !rest.empty();) {
    const std::size_t used = position_.words % batch;
    if (used == 0) refill_words();
    const std::size_t count = std::min(rest.size(), 2 * (batch - used));
    std::memcpy(rest.data(), &words_[used], count * sizeof(float));
    position_.words += (count + 1) / 2;
    rest = rest.subspan(count);
  }
  simd::uniforms_in_place(out);
}

void Rng::fill_normal(std::span<float> out) {
  const std::size_t whole = out.size() - out.size() % simd::float_normals;
  fill_uniform(out.first(whole));
  simd::normals_in_place(out.first(whole));
  if (whole == out.size()) return;
  std::array<float, simd::float_normals> last{};
  fill_normal(last);
  std::ranges::copy(std::span(last).first(out.size() - whole), out.subspan(whole).begin());
}

void Rng::seek(Position position) {
  position_ = position;
  refill_words();
  refill_normals();
}

}  // namespace shingle
