#include "models/football/simulator.hpp"

#include <algorithm>
#include <boost/random/poisson_distribution.hpp>
#include <cmath>

#include "math/simd/math.hpp"

namespace shingle::football {
namespace {

// So many fixtures' uniforms stay in the fastest cache.
constexpr std::size_t fixtures_at_once = 64;

}  // namespace

Simulator::Simulator(const Posterior& posterior)
    : dimension_(posterior.dimension()),
      offset_(posterior.terms().back().offset),
      uniforms_(2 * worlds * fixtures_at_once) {
  const Season& season = *posterior.terms().back().season;
  const auto in_table = [&](Pairing teams) {
    return std::max(teams.home, teams.away) < season.members;
  };
  teams_.resize(season.members);
  up_.resize(season.members);
  down_.resize(season.members);
  for (std::size_t m = 0; m < season.results.size(); ++m) {
    const auto& [date, teams, score] = season.results[m];
    if (!in_table(teams)) continue;
    if (m < posterior.played()) {
      credit(teams, static_cast<float>(score.home), static_cast<float>(score.away), 0);
    } else {
      fixtures_.push_back(teams);
    }
  }
  std::ranges::copy_if(season.fixtures, std::back_inserter(fixtures_), in_table);
  for (TeamLanes& team : teams_) {
    for (Lanes* total : {&team.points, &team.difference, &team.scored}) total->fill(total->front());
  }
  start_ = teams_;
}

void Simulator::credit(Pairing teams, float home, float away, std::size_t world) const {
  const auto add = [&](TeamLanes& team, float scored, float conceded) {
    team.points[world] += scored > conceded ? 3.0F : static_cast<float>(scored == conceded);
    team.difference[world] += scored - conceded;
    team.scored[world] += scored;
  };
  add(teams_[teams.home], home, away);
  add(teams_[teams.away], away, home);
}

bool Simulator::set_world(std::size_t world, View x) const {
  simd::exp_both_ways(x.subspan(offset_, teams_.size()), up_, down_);
  const double highest =
      std::max(x[lambda_home], x[lambda_away]) * std::ranges::max(up_) * std::ranges::max(down_);
  const bool in_range = highest <= highest_vector_rate && std::abs(x[offset_]) < 30;
  for (std::size_t i = 0; i < teams_.size(); ++i) {
    teams_[i].up[world] = in_range ? static_cast<float>(up_[i]) : 0;
    teams_[i].down[world] = in_range ? static_cast<float>(down_[i]) : 0;
  }
  home_rate_[world] = in_range ? static_cast<float>(x[lambda_home]) : 0;
  away_rate_[world] = in_range ? static_cast<float>(x[lambda_away]) : 0;
  return in_range;
}

void Simulator::play_plainly(std::size_t world, View x, Rng& rng) const {
  for (std::size_t i = 0; i < teams_.size(); ++i) {
    for (const auto total : {&TeamLanes::points, &TeamLanes::difference, &TeamLanes::scored}) {
      (teams_[i].*total)[world] = (start_[i].*total)[world];
    }
  }
  const auto goals = [&](double rate) {
    return static_cast<float>(
        boost::random::poisson_distribution<std::int64_t>(std::clamp(rate, 1e-300, 1e15))(rng));
  };
  for (const Pairing& fixture : fixtures_) {
    const double edge = std::exp(x[offset_ + fixture.home] - x[offset_ + fixture.away]);
    const float home = goals(x[lambda_home] * edge);
    credit(fixture, home, goals(x[lambda_away] / edge), world);
  }
}

void Simulator::operator()(View states, std::span<std::uint16_t> ranks, Rng& rng) const {
  const std::size_t count = states.size() / dimension_;
  Dice dice{};
  for (auto& words : dice) {
    for (std::uint32_t& word : words) word = static_cast<std::uint32_t>(rng());
  }
  for (std::size_t first = 0; first < count; first += worlds) {
    const std::size_t used = std::min(worlds, count - first);
    const auto state = [&](std::size_t world) {
      return states.subspan((first + world) * dimension_, dimension_);
    };
    teams_ = start_;
    std::array<bool, worlds> in_range{};
    for (std::size_t w = 0; w < used; ++w) in_range[w] = set_world(w, state(w));
    for (std::span rest = fixtures_; !rest.empty();) {
      const auto some = rest.first(std::min(rest.size(), fixtures_at_once));
      draw_uniforms(dice, std::span(uniforms_).first(2 * worlds * some.size()));
      play(some, home_rate_, away_rate_, uniforms_, teams_);
      rest = rest.subspan(some.size());
    }
    for (std::size_t w = 0; w < used; ++w) {
      if (!in_range[w]) play_plainly(w, state(w), rng);
    }
    for (TeamLanes& team : teams_) draw_uniforms(dice, team.lot);
    rank(teams_);
    for (std::size_t w = 0; w < used; ++w) {
      for (std::size_t i = 0; i < teams_.size(); ++i) {
        ranks[(first + w) * teams_.size() + i] = static_cast<std::uint16_t>(teams_[i].rank[w]);
      }
    }
  }
}

}  // namespace shingle::football
