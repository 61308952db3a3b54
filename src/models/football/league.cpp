#include "models/football/league.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "io/dates.hpp"
#include "models/football/seasons.hpp"

namespace shingle::football {
namespace {

Season number_teams(const SeasonRows& rows, std::optional<Date> until) {
  std::set<std::string> members;
  for (const Row& row : rows.rows) members.insert({row.home, row.away});
  for (const std::string& guest : rows.guests) members.erase(guest);
  Season season;
  season.name = rows.name;
  season.members = members.size();
  season.teams.assign(members.begin(), members.end());
  season.teams.insert(season.teams.end(), rows.guests.begin(), rows.guests.end());
  std::map<std::string_view, std::size_t> ids;
  for (const std::string& team : season.teams) ids.emplace(team, ids.size());
  for (const Row& row : rows.rows) {
    const Pairing teams{ids[row.home], ids[row.away]};
    if (row.score && (!until || row.date < *until)) {
      season.results.push_back({row.date, teams, *row.score});
    } else {
      season.fixtures.push_back(teams);
    }
  }
  return season;
}

void complete_round_robin(Season& season) {
  std::set<std::pair<std::size_t, std::size_t>> met;
  for (const Played& match : season.results) met.emplace(match.teams.home, match.teams.away);
  for (const Pairing& match : season.fixtures) met.emplace(match.home, match.away);
  for (std::size_t home = 0; home < season.members; ++home) {
    for (std::size_t away = 0; away < season.members; ++away) {
      if (home == away || met.contains({home, away})) continue;
      season.fixtures.push_back({home, away});
      ++season.assumed;
    }
  }
}

}  // namespace

League::League(const Inputs& inputs) {
  inputs.config().allow_only({});
  if (inputs.files.empty())
    throw InputError("football needs match results: pass --data FILE..., or --example");
  std::vector<SeasonRows> all = split_seasons(read_matches(inputs.tables(), remarks_));
  if (all.empty()) throw InputError(inputs.files[0].path + ": there are no matches");

  const auto forecast =
      std::ranges::find_if(all.begin(), all.end() - 1, [&](const SeasonRows& season) {
        return inputs.until && season.rows.back().date >= *inputs.until;
      });
  const auto ignored = all.end() - forecast - 1;
  all.erase(forecast + 1, all.end());
  warnings_ = doubtful_names(all);

  std::set<std::string> teams;
  for (const SeasonRows& rows : all) {
    const Season& season = seasons_.emplace_back(number_teams(rows, inputs.until));
    for (const Played& match : season.results) dates_.push_back(match.date);
    teams.insert(season.teams.begin(), season.teams.end());
    if (!rows.guests.empty()) {
      remarks_.push_back(fmt::format("{}: play-off matches with {} do not count in the table",
                                     season.name, fmt::join(rows.guests, ", ")));
    }
  }
  const auto has_score = [](const Row& row) { return row.score.has_value(); };
  if (ignored == 0 && std::ranges::all_of(all.back().rows, has_score))
    complete_round_robin(seasons_.back());
  remarks_.push_back(fmt::format(
      "{} matches, {} teams, {} season{} from {}; forecasting {}, with {} matches to play{}",
      size(), teams.size(), all.size(), all.size() == 1 ? "" : "s",
      io::iso(all.front().rows.front().date), all.back().name, seasons_.back().fixtures.size(),
      ignored > 0 ? fmt::format("; later seasons ignored: {}", ignored) : ""));
}

}  // namespace shingle::football
