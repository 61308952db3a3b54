#include "models/football/play.hpp"

#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "models/football/play.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace shingle::football::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<float, worlds>;
using Vec = hn::Vec<Tag>;

HWY_INLINE Vec load(const Lanes& lanes, std::size_t first) {
  return hn::LoadU(Tag(), &lanes[first]);
}

HWY_INLINE void add(Lanes& lanes, std::size_t first, Vec more) {
  hn::StoreU(hn::Add(load(lanes, first), more), Tag(), &lanes[first]);
}

// A fixed run of terms settles nearly every lane, and spares a branch that cannot be predicted.
constexpr int usual_terms = 7;

/// exp(rate), for a rate from 0 to highest_vector_rate. The terms are summed in pairs, since the
/// simulation waits on the longest chain of operations and not on their number.
HWY_INLINE Vec exponential(Vec rate) {
  const Tag d;
  const hn::RebindToSigned<Tag> whole;
  // Adding it rounds a number to a whole one, which is then in the lowest bits.
  const Vec rounder = hn::Set(d, 0x1.8p23F);
  const Vec doublings = hn::MulAdd(rate, hn::Set(d, std::numbers::log2e_v<float>), rounder);
  const Vec rest =
      hn::MulAdd(hn::Sub(rounder, doublings), hn::Set(d, std::numbers::ln2_v<float>), rate);
  const Vec squared = hn::Mul(rest, rest);
  const auto pair = [&](float even, float odd)
                        HWY_ATTR { return hn::MulAdd(rest, hn::Set(d, odd), hn::Set(d, even)); };
  const Vec low = hn::MulAdd(pair(0.5F, 1.0F / 6), squared, pair(1, 1));
  const Vec high = hn::MulAdd(hn::Set(d, 1.0F / 720), squared, pair(1.0F / 24, 1.0F / 120));
  const Vec series = hn::MulAdd(high, hn::Mul(squared, squared), low);
  return hn::BitCast(
      d, hn::Add(hn::BitCast(whole, series), hn::ShiftLeft<23>(hn::BitCast(whole, doublings))));
}

/// A Poisson draw is the number of partial sums of exp(rate) that lie under this share of it.
HWY_INLINE Vec usual_goals(Vec rate, Vec level) {
  const Tag d;
  const hn::RebindToSigned<Tag> whole;
  Vec power = rate;
  Vec sum = hn::Set(d, 1);
  auto count = hn::Zero(whole);
  float factorial = 1;
#pragma GCC unroll 8
  for (int k = 1; k <= usual_terms + 1; ++k) {
    count = hn::Sub(count, hn::BitCast(whole, hn::VecFromMask(d, hn::Lt(sum, level))));
    factorial *= static_cast<float>(k);
    sum = hn::MulAdd(power, hn::Set(d, 1 / factorial), sum);
    power = hn::Mul(power, rate);
  }
  return hn::ConvertTo(d, count);
}

HWY_NOINLINE void count_all_goals(const float* rates, const float* levels, float* goals) {
  for (std::size_t i = 0; i < hn::Lanes(Tag()); ++i) {
    if (goals[i] <= usual_terms) continue;
    double term = 1;
    goals[i] = 0;
    // Rounding can leave the sum short for ever, so a vanishing term ends the count too.
    for (double sum = 1; sum < levels[i] && term > 1e-9 * sum; sum += term)
      term *= rates[i] / ++goals[i];
  }
}

HWY_INLINE Vec all_goals(Vec rate, Vec level, Vec usual) {
  std::array<Lanes, 3> lanes{};
  hn::StoreU(rate, Tag(), lanes[0].data());
  hn::StoreU(level, Tag(), lanes[1].data());
  hn::StoreU(usual, Tag(), lanes[2].data());
  count_all_goals(lanes[0].data(), lanes[1].data(), lanes[2].data());
  return load(lanes[2], 0);
}

HWY_INLINE void credit(TeamLanes& team, std::size_t first, Vec scored, Vec conceded) {
  const Tag d;
  const Vec drawn = hn::IfThenElseZero(hn::Eq(scored, conceded), hn::Set(d, 1));
  add(team.points, first, hn::IfThenElse(hn::Gt(scored, conceded), hn::Set(d, 3), drawn));
  add(team.difference, first, hn::Sub(scored, conceded));
  add(team.scored, first, scored);
}

void play(std::span<const Pairing> fixtures, const Lanes& home_rate, const Lanes& away_rate,
          const float* uniforms, TeamLanes* teams) {
  const Tag d;
  for (const Pairing& fixture : fixtures) {
    TeamLanes& home = teams[fixture.home];
    TeamLanes& away = teams[fixture.away];
    for (std::size_t i = 0; i < worlds; i += hn::Lanes(d)) {
      const Vec home_mean =
          hn::Mul(load(home_rate, i), hn::Mul(load(home.up, i), load(away.down, i)));
      const Vec away_mean =
          hn::Mul(load(away_rate, i), hn::Mul(load(away.up, i), load(home.down, i)));
      const Vec home_level = hn::Mul(hn::LoadU(d, uniforms + i), exponential(home_mean));
      const Vec away_level = hn::Mul(hn::LoadU(d, uniforms + worlds + i), exponential(away_mean));
      Vec home_goals = usual_goals(home_mean, home_level);
      Vec away_goals = usual_goals(away_mean, away_level);
      if (HWY_UNLIKELY(
              !hn::AllFalse(d, hn::Gt(hn::Max(home_goals, away_goals), hn::Set(d, usual_terms))))) {
        home_goals = all_goals(home_mean, home_level, home_goals);
        away_goals = all_goals(away_mean, away_level, away_goals);
      }
      credit(home, i, home_goals, away_goals);
      credit(away, i, away_goals, home_goals);
    }
    uniforms += 2 * worlds;
  }
}

void draw_uniforms(Dice& dice, float* out, std::size_t size) {
  const Tag d;
  const hn::RebindToUnsigned<Tag> bits;
  for (std::size_t i = 0; i < worlds; i += hn::Lanes(d)) {
    auto s0 = hn::LoadU(bits, &dice[0][i]);
    auto s1 = hn::LoadU(bits, &dice[1][i]);
    auto s2 = hn::LoadU(bits, &dice[2][i]);
    auto s3 = hn::LoadU(bits, &dice[3][i]);
    for (std::size_t at = i; at < size; at += worlds) {
      const auto one_to_two =
          hn::Or(hn::ShiftRight<9>(hn::Add(s0, s3)), hn::Set(bits, 0x3F800000U));
      hn::StoreU(hn::Sub(hn::BitCast(d, one_to_two), hn::Set(d, 1 - 0x1p-24F)), d, out + at);
      const auto shifted = hn::ShiftLeft<9>(s1);
      s2 = hn::Xor(s2, s0);
      s3 = hn::Xor(s3, s1);
      s1 = hn::Xor(s1, s2);
      s0 = hn::Xor(s0, s3);
      s2 = hn::Xor(s2, shifted);
      s3 = hn::RotateRight<21>(s3);
    }
    hn::StoreU(s0, bits, &dice[0][i]);
    hn::StoreU(s1, bits, &dice[1][i]);
    hn::StoreU(s2, bits, &dice[2][i]);
    hn::StoreU(s3, bits, &dice[3][i]);
  }
}

void rank(std::span<TeamLanes> teams) {
  const Tag d;
  const Vec one = hn::Set(d, 1);
  for (std::size_t a = 0; a < teams.size(); ++a) {
    teams[a].rank = {};
    for (std::size_t b = 0; b < a; ++b) {
      for (std::size_t i = 0; i < worlds; i += hn::Lanes(d)) {
        Vec lead = hn::Sub(load(teams[a].lot, i), load(teams[b].lot, i));
        for (const auto key : {&TeamLanes::scored, &TeamLanes::difference, &TeamLanes::points}) {
          const Vec gap = hn::Sub(load(teams[a].*key, i), load(teams[b].*key, i));
          lead = hn::IfThenElse(hn::Eq(gap, hn::Zero(d)), lead, gap);
        }
        const Vec ahead = hn::IfThenElseZero(hn::Gt(lead, hn::Zero(d)), one);
        add(teams[b].rank, i, ahead);
        add(teams[a].rank, i, hn::Sub(one, ahead));
      }
    }
  }
}

}  // namespace shingle::football::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace shingle::football {

HWY_EXPORT(play);
HWY_EXPORT(draw_uniforms);
HWY_EXPORT(rank);

void draw_uniforms(Dice& dice, std::span<float> out) {
  HWY_DYNAMIC_DISPATCH(draw_uniforms)(dice, out.data(), out.size());
}

void play(std::span<const Pairing> fixtures, const Lanes& home_rate, const Lanes& away_rate,
          std::span<const float> uniforms, std::span<TeamLanes> teams) {
  HWY_DYNAMIC_DISPATCH(play)(fixtures, home_rate, away_rate, uniforms.data(), teams.data());
}

void rank(std::span<TeamLanes> teams) { HWY_DYNAMIC_DISPATCH(rank)(teams); }

}  // namespace shingle::football
#endif
