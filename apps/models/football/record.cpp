#include "models/football/record.hpp"

#include <algorithm>
#include <cmath>

#include "math/simd/math.hpp"

namespace shingle::football {

Record::Record(std::size_t teams, std::span<const Played> results)
    : teams_(teams), hosted_(teams * teams), visited_(teams * teams), margins_(teams) {
  for (const Played& match : results) {
    const auto [home, away] = match.teams;
    ++hosted_[home * teams + away];
    ++visited_[away * teams + home];
    margins_[home] += match.score.home - match.score.away;
    margins_[away] -= match.score.home - match.score.away;
    home_goals_ += match.score.home;
    away_goals_ += match.score.away;
  }
  find_shortcuts();
}

Record& Record::operator-=(const Record& other) {
  for (const auto member : {&Record::hosted_, &Record::visited_, &Record::margins_}) {
    std::ranges::transform(this->*member, other.*member, (this->*member).begin(), std::minus());
  }
  home_goals_ -= other.home_goals_;
  away_goals_ -= other.away_goals_;
  find_shortcuts();
  return *this;
}

void Record::find_shortcuts() {
  rounds_ = hosted_[1];
  for (std::size_t i = 0; i < hosted_.size() && rounds_ >= 0; ++i) {
    if (i % (teams_ + 1) != 0 && hosted_[i] != rounds_) rounds_ = -1;
  }
  empty_ = rounds_ == 0 && home_goals_ == 0 && away_goals_ == 0 &&
           std::ranges::all_of(margins_, [](double margin) { return margin == 0; });
  few_.clear();
  const auto met = hosted_.size() - static_cast<std::size_t>(std::ranges::count(hosted_, 0));
  for (std::size_t i = 0; i < hosted_.size() && 6 * met < hosted_.size(); ++i) {
    if (hosted_[i] != 0) few_.push_back({{i / teams_, i % teams_}, hosted_[i]});
  }
}

Exposure Record::exposure(const Powers& powers) const {
  if (!few_.empty()) {
    Exposure total;
    for (const auto& [teams, count] : few_) {
      total.home += count * powers.up[teams.home] * powers.down[teams.away];
      total.away += count * powers.up[teams.away] * powers.down[teams.home];
    }
    return total;
  }
  if (rounds_ < 0) {
    return {simd::bilinear(powers.up, hosted_, powers.down),
            simd::bilinear(powers.up, visited_, powers.down)};
  }
  // In a round robin the sum over pairs factorises.
  const double each = rounds_ * (powers.up_sum * powers.down_sum - static_cast<double>(teams_));
  return {each, each};
}

double Record::log_likelihood(View strengths, Rates rates, const Powers& powers) const {
  if (empty_) return 0;
  const Exposure exposed = exposure(powers);
  return home_goals_ * std::log(rates.home) + away_goals_ * std::log(rates.away) +
         simd::dot(margins_, strengths) - rates.home * exposed.home - rates.away * exposed.away;
}

Pressure Record::uneven_pressure(std::size_t team, const Powers& powers, Rates rates) const {
  const View hosted = View(hosted_).subspan(team * teams_, teams_);
  const View visited = View(visited_).subspan(team * teams_, teams_);
  const simd::Dots met = simd::dots(hosted, visited, powers.down, powers.up);
  return {rates.home * met.ax + rates.away * met.bx, rates.away * met.ay + rates.home * met.by};
}

Powers Powers::of(View up, View down) { return {up, down, simd::sum(up), simd::sum(down)}; }

Powers powers_of(View strengths, MutableView up, MutableView down) {
  simd::exp_both_ways(strengths, up, down);
  return Powers::of(up, down);
}

}  // namespace shingle::football
