#include "models/football/league.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <tuple>

#include "base/dates.hpp"
#include "io/tables/table_layout.hpp"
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

/// The matches of a home-and-away round robin that are neither played nor listed.
std::vector<Pairing> unlisted(const Season& season) {
  std::set<std::pair<std::size_t, std::size_t>> met;
  for (const Played& match : season.results) met.emplace(match.teams.home, match.teams.away);
  for (const Pairing& match : season.fixtures) met.emplace(match.home, match.away);
  std::vector<Pairing> missing;
  for (std::size_t home = 0; home < season.members; ++home) {
    for (std::size_t away = 0; away < season.members; ++away) {
      if (home != away && !met.contains({home, away})) missing.push_back({home, away});
    }
  }
  return missing;
}

/// A few fixtures may be only next week's or postponed ones. More are taken for the whole schedule,
/// unless the season before shows that the league plays a round robin.
void complete_last_season(std::vector<Season>& seasons, std::size_t listed,
                          std::vector<std::string>& warnings) {
  Season& season = seasons.back();
  const std::vector<Pairing> missing = unlisted(season);
  if (missing.empty()) return;
  const bool round_robin =
      seasons.size() > 1 ? unlisted(seasons[seasons.size() - 2]).empty() : listed <= season.members;
  if (listed == 0 || round_robin) {
    season.fixtures.insert(season.fixtures.end(), missing.begin(), missing.end());
    season.assumed = missing.size();
  } else {
    warnings.push_back(
        fmt::format("the fixtures of {} are taken for all that is left, though a home-and-away "
                    "round robin would have {} more",
                    season.name, missing.size()));
  }
}

void note_missing_seasons(const std::vector<SeasonRows>& all, std::vector<std::string>& warnings) {
  for (std::size_t s = 1; s < all.size(); ++s) {
    if (all[s].rows.front().date - all[s - 1].rows.back().date < std::chrono::days(365)) continue;
    warnings.push_back(
        fmt::format("a season seems to be missing: {} is taken to follow {} directly", all[s].name,
                    all[s - 1].name));
  }
}

/// In order.
auto results_of(const League& league) {
  std::vector<std::tuple<Date, std::string_view, std::string_view, int, int>> all;
  for (const Season& season : league.seasons()) {
    for (const auto& [date, teams, score] : season.results)
      all.emplace_back(date, season.teams[teams.home], season.teams[teams.away], score.home,
                       score.away);
  }
  std::ranges::sort(all);
  return all;
}

}  // namespace

std::size_t League::lost_since(const League& earlier) const {
  const auto now = results_of(*this);
  return static_cast<std::size_t>(std::ranges::count_if(
      results_of(earlier), [&](const auto& one) { return !std::ranges::binary_search(now, one); }));
}

League::League(const Inputs& inputs) {
  inputs.config().allow_only({});
  if (inputs.files.empty())
    throw InputError("football needs match results: pass --data FILE..., or --example");
  const Spellings spellings =
      inputs.hints.columns.contains(io::first_reading) ? Spellings::as_given : Spellings::unified;
  std::vector<SeasonRows> all =
      split_seasons(read_matches(inputs.tables(), spellings, inputs.until, remarks_));
  if (all.empty()) throw InputError(inputs.files[0].path + ": there are no matches");

  const auto forecast =
      std::ranges::find_if(all.begin(), all.end() - 1, [&](const SeasonRows& season) {
        return inputs.until && season.rows.back().date >= *inputs.until;
      });
  const auto ignored = all.end() - forecast - 1;
  all.erase(forecast + 1, all.end());
  warnings_ = doubtful_names(all);
  note_missing_seasons(all, warnings_);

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
  const auto listed =
      std::ranges::count_if(all.back().rows, [](const Row& row) { return !row.score; });
  if (ignored == 0) complete_last_season(seasons_, static_cast<std::size_t>(listed), warnings_);
  remarks_.push_back(fmt::format(
      "{} matches, {} teams, {} season{} from {}; forecasting {}, with {} matches to play{}",
      size(), teams.size(), all.size(), all.size() == 1 ? "" : "s",
      io::iso(all.front().rows.front().date), all.back().name, seasons_.back().fixtures.size(),
      ignored > 0 ? fmt::format("; later seasons ignored: {}", ignored) : ""));
}

}  // namespace shingle::football
