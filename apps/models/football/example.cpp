// A league simulated from the model, with made-up clubs.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <boost/random/poisson_distribution.hpp>
#include <cmath>

#include "base/dates.hpp"
#include "models/football/football.hpp"

namespace shingle::football {
namespace {

constexpr std::size_t clubs = 20;
constexpr std::size_t relegated = 3;
constexpr int season_count = 5;
constexpr std::array club_names = {
    "Alder",   "Ash",   "Aspen",  "Beech",    "Birch",    "Cedar",     "Cherry", "Chestnut",
    "Cypress", "Elder", "Elm",    "Fir",      "Hawthorn", "Hazel",     "Holly",  "Hornbeam",
    "Juniper", "Larch", "Laurel", "Lime",     "Maple",    "Oak",       "Pine",   "Plane",
    "Poplar",  "Rowan", "Spruce", "Sycamore", "Walnut",   "Whitebeam", "Willow", "Yew"};

struct Club {
  const char* name;
  double strength;
  int points = 0;
};

/// By the circle method: one club stays put while the others rotate.
Pairing pairing(std::size_t round, std::size_t match) {
  constexpr std::size_t circle = clubs - 1;
  const Pairing teams{match == 0 ? circle : (round + match) % circle,
                      (round + circle - match) % circle};
  return (round % circle + match + round / circle) % 2 == 0 ? teams
                                                            : Pairing{teams.away, teams.home};
}

}  // namespace

std::string example_results() {
  Rng rng(2015);
  const auto goals = [&](double rate) {
    return boost::random::poisson_distribution<int>(rate)(rng);
  };
  std::vector<Club> league;
  std::size_t named = 0;
  while (league.size() < clubs) league.push_back({club_names.at(named++), 0.25 * rng.normal()});

  std::string table = "Date,HomeTeam,AwayTeam,FTHG,FTAG\n";
  for (int season = 0; season < season_count; ++season) {
    const Date opening = std::chrono::year(2020 + season) / 8 / 15;
    for (std::size_t round = 0; round < 2 * (clubs - 1); ++round) {
      for (std::size_t match = 0; match < clubs / 2; ++match) {
        Club& home = league[pairing(round, match).home];
        Club& away = league[pairing(round, match).away];
        const int scored = goals(1.45 * std::exp(home.strength - away.strength));
        const int conceded = goals(1.05 * std::exp(away.strength - home.strength));
        home.points += scored > conceded ? 3 : static_cast<int>(scored == conceded);
        away.points += conceded > scored ? 3 : static_cast<int>(scored == conceded);
        const bool played = season + 1 < season_count || round < clubs;
        table +=
            fmt::format("{},{},{},{}\n", io::iso(opening + std::chrono::weeks(round)), home.name,
                        away.name, played ? fmt::format("{},{}", scored, conceded) : ",");
      }
    }
    std::ranges::stable_sort(league, std::greater(), &Club::points);
    league.resize(clubs - relegated);
    double centre = 0;
    for (const Club& club : league) centre += club.strength / (clubs - relegated);
    for (Club& club : league)
      club = {club.name, 0.95 * (club.strength - centre) + 0.09 * rng.normal()};
    while (league.size() < clubs && named < club_names.size())
      league.push_back({club_names.at(named++), -0.25 + 0.12 * rng.normal()});
  }
  return table;
}

}  // namespace shingle::football
