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

/// exp(-rate), for a rate from 0 to highest_vector_rate.
HWY_INLINE Vec chance_of_none(Vec rate) {
  const Tag d;
  const hn::RebindToSigned<Tag> whole;
  const auto halvings = hn::NearestInt(hn::Mul(rate, hn::Set(d, std::numbers::log2e_v<float>)));
  const Vec rest =
      hn::MulSub(hn::ConvertTo(d, halvings), hn::Set(d, std::numbers::ln2_v<float>), rate);
  Vec series = hn::Set(d, 1.0F / 720);
#pragma GCC unroll 6
  for (const float factor : {1.0F / 120, 1.0F / 24, 1.0F / 6, 0.5F, 1.0F, 1.0F})
    series = hn::MulAdd(series, rest, hn::Set(d, factor));
  return hn::BitCast(d, hn::Sub(hn::BitCast(whole, series), hn::ShiftLeft<23>(halvings)));
}

/// A Poisson draw: the number of values of the distribution function that lie under u.
HWY_INLINE Vec poisson(Vec rate, Vec u) {
  const Tag d;
  const hn::RebindToSigned<Tag> whole;
  const Vec one = hn::Set(d, 1);
  Vec term = chance_of_none(rate);
  Vec left = hn::Sub(u, term);
  // A fixed run of terms settles nearly every lane, and spares a branch that cannot be predicted.
  constexpr int usual_terms = 7;
  auto usual_count = hn::Set(whole, usual_terms);
  float factorial = 1;
#pragma GCC unroll 8
  for (int k = 1; k <= usual_terms; ++k) {
    usual_count = hn::Add(usual_count, hn::BroadcastSignBit(hn::BitCast(whole, left)));
    term = hn::Mul(term, rate);
    factorial *= static_cast<float>(k);
    left = hn::NegMulAdd(term, hn::Set(d, 1 / factorial), left);
  }
  Vec count = hn::ConvertTo(d, usual_count);
  if (hn::AllFalse(d, hn::Gt(left, hn::Zero(d)))) return count;
  term = hn::Mul(term, hn::Set(d, 1 / factorial));
  for (int k = usual_terms + 1;; ++k) {
    // Rounding can leave the sum short of u for ever, so a vanishing term ends the count too.
    const auto open = hn::And(hn::Gt(left, hn::Zero(d)), hn::Gt(term, hn::Set(d, 1e-9F)));
    if (hn::AllFalse(d, open)) return count;
    count = hn::Add(count, hn::IfThenElseZero(open, one));
    term = hn::Mul(term, hn::Div(rate, hn::Set(d, static_cast<float>(k))));
    left = hn::Sub(left, term);
  }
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
      const Vec home_goals =
          poisson(hn::Mul(load(home_rate, i), hn::Mul(load(home.up, i), load(away.down, i))),
                  hn::LoadU(d, uniforms + i));
      const Vec away_goals =
          poisson(hn::Mul(load(away_rate, i), hn::Mul(load(away.up, i), load(home.down, i))),
                  hn::LoadU(d, uniforms + worlds + i));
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
