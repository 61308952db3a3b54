#include "models/football/seasons.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <map>

#include "base/text.hpp"

namespace shingle::football {
namespace {

using std::chrono::days;
using Rows = std::span<const Row>;

constexpr std::size_t most_teams = 1000;
// Winter breaks last up to 120 days and summer breaks as few as 30, so a gap alone cannot tell them
// apart. A season that follows brings new teams, or repeats the fixtures of one that is complete.
constexpr days shortest_break{21};
constexpr days longest_wait_for_play_offs{45};
constexpr days longest_winter{150};
constexpr days shortest_year{330};
constexpr days furthest_brought_forward{30};

std::map<std::string, std::size_t> match_counts(Rows rows) {
  std::map<std::string, std::size_t> counts;
  for (const Row& row : rows) {
    ++counts[row.home];
    ++counts[row.away];
  }
  return counts;
}

std::size_t median_of(const std::map<std::string, std::size_t>& counts) {
  std::vector<std::size_t> values;
  values.reserve(counts.size());
  for (const auto& [team, count] : counts) values.push_back(count);
  std::ranges::sort(values);
  return values[values.size() / 2];
}

bool starts_season(Rows season, Rows rest) {
  const Row& last = season.back();
  const Row& next = rest.front();
  if (!last.season.empty() && !next.season.empty()) return last.season != next.season;
  const days gap = next.date - last.date;
  if (gap >= longest_winter) return true;
  if (gap < shortest_break && next.file == last.file) return false;
  if (gap >= shortest_break && next.date - season.front().date >= shortest_year &&
      next.file != last.file) {
    return true;
  }

  const auto known = match_counts(season);
  std::set<std::pair<std::string_view, std::string_view>> pairs;
  for (const Row& row : season) pairs.emplace(row.home, row.away);
  const bool complete = pairs.size() == known.size() * (known.size() - 1);
  if (complete && (next.date - season.front().date >= shortest_year ||
                   (gap >= shortest_break && next.file != last.file))) {
    return true;
  }
  // One odd name is a play-off guest or a misspelling; a promoted team keeps playing.
  Rows spell = rest.first(std::min(rest.size(), 3 * known.size()));
  const auto pause = std::ranges::adjacent_find(
      spell, [](const Row& a, const Row& b) { return b.date - a.date >= shortest_break; });
  if (pause != spell.end()) spell = Rows(spell.begin(), pause + 1);
  const auto coming = match_counts(spell);
  if (gap < longest_wait_for_play_offs && 2 * coming.size() < known.size()) return false;
  const bool newcomers = std::ranges::any_of(coming, [&](const auto& team) {
    return !known.contains(team.first) && 2 * team.second >= median_of(coming);
  });
  return gap >= shortest_break && newcomers && median_of(known) >= 3;
}

/// A fixture may have been moved. So it gives way to a later file's row for the same pair, or to an
/// earlier file's result, unless that is old enough to be another meeting.
void drop_moved_fixtures(std::vector<Row>& rows) {
  std::map<std::pair<std::string, std::string>, std::vector<Row>> meetings;
  for (const Row& row : rows) meetings[{row.home, row.away}].push_back(row);
  std::erase_if(rows, [&](const Row& row) {
    if (row.score) return false;
    auto& listed = meetings[{row.home, row.away}];
    const auto moved = std::ranges::find_if(listed, [&](const Row& other) {
      return other.file > row.file || (other.file < row.file && other.score &&
                                       other.date >= row.date - furthest_brought_forward);
    });
    if (moved == listed.end()) return false;
    listed.erase(moved);
    return true;
  });
}

std::set<std::string> find_guests(Rows rows) {
  const auto counts = match_counts(rows);
  const std::size_t usual = median_of(counts);
  std::set<std::string> guests;
  for (const auto& [team, count] : counts) {
    if (count <= 4 && 6 * count <= usual) guests.insert(team);
  }
  const auto has_guest = [&](const Row& row) {
    return guests.contains(row.home) || guests.contains(row.away);
  };
  Date end_of_league = rows.front().date;
  for (const Row& row : rows) end_of_league = has_guest(row) ? end_of_league : row.date;
  std::erase_if(guests, [&](const std::string& team) {
    return std::ranges::any_of(rows, [&](const Row& row) {
      return (row.home == team || row.away == team) && row.date <= end_of_league;
    });
  });
  return guests;
}

void check_one_league(const SeasonRows& season) {
  const Row& first = season.rows.front();
  const auto refuse = [&](const Row& row, const std::string& evidence) {
    return InputError(
        fmt::format("{}: this match seems to be from another league than the one at {}: {}. "
                    "Give the matches of one league",
                    row.place, first.place, evidence));
  };
  const auto counts = match_counts(season.rows);
  if (counts.size() > most_teams) {
    throw InputError(
        fmt::format("{}: this season has more than {} teams", first.place, most_teams));
  }
  std::map<std::string_view, std::size_t> ids;
  for (const auto& [team, count] : counts) ids.emplace(team, ids.size());
  boost::disjoint_sets_with_storage<> groups(ids.size());
  for (const Row& row : season.rows) groups.union_set(ids[row.home], ids[row.away]);
  const auto apart = [&](const Row& row) {
    return groups.find_set(ids[row.home]) != groups.find_set(ids[first.home]);
  };
  for (const Row& row : season.rows) {
    if (!apart(row)) continue;
    // Sources name one league in different ways, so labels count only within a file or in a long
    // season.
    if (row.league != first.league && row.file == first.file) {
      throw refuse(row, fmt::format("{} and {}", io::quote(row.league), io::quote(first.league)));
    }
    if (std::min(counts.at(row.home), counts.at(first.home)) >= 6) {
      throw refuse(row, fmt::format("no chain of matches links {} with {}", io::quote(row.home),
                                    io::quote(first.home)));
    }
  }
}

std::string season_name(Rows rows) {
  const auto year = [](const Row& row) {
    return static_cast<int>(std::chrono::year_month_day(row.date).year());
  };
  const int first = year(rows.front());
  const bool autumn_start =
      std::chrono::year_month_day(rows.front().date).month() >= std::chrono::July;
  const int last = std::max(year(rows.back()), autumn_start ? first + 1 : first);
  return first == last ? fmt::format("{}", first) : fmt::format("{}/{:02}", first, last % 100);
}

}  // namespace

std::vector<SeasonRows> split_seasons(std::vector<Row> rows) {
  std::vector<SeasonRows> seasons;
  std::set<std::string> labels;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (seasons.empty() || starts_season(seasons.back().rows, Rows(rows).subspan(i))) {
      if (!rows[i].season.empty() && !labels.insert(rows[i].season).second) {
        throw InputError(
            fmt::format("{}: by its date this match of the season {} falls in another season",
                        rows[i].place, io::quote(rows[i].season)));
      }
      seasons.emplace_back();
    }
    seasons.back().rows.push_back(std::move(rows[i]));
  }
  for (SeasonRows& season : seasons) {
    drop_moved_fixtures(season.rows);
    check_one_league(season);
    season.name = season_name(season.rows);
    season.guests = find_guests(season.rows);
  }
  return seasons;
}

std::vector<std::string> doubtful_names(const std::vector<SeasonRows>& seasons) {
  std::vector<std::string> warnings;
  std::map<std::string, std::string> spellings;
  std::set<std::string> doubted;
  std::map<std::string, std::size_t> before;
  for (const SeasonRows& season : seasons) {
    auto counts = match_counts(season.rows);
    const std::size_t usual = median_of(counts);
    std::size_t newcomers = 0;
    for (const auto& [team, count] : counts) {
      newcomers += before.contains(team) ? 0 : 1;
      const std::string& other = spellings.emplace(io::fold(team), team).first->second;
      if (other != team && doubted.insert(team).second) {
        warnings.push_back(
            fmt::format("{} and {} count as two teams, but may be one spelt two ways",
                        io::quote(other), io::quote(team)));
      } else if (usual >= 4 && 3 * count <= 2 * usual && !season.guests.contains(team)) {
        warnings.push_back(fmt::format(
            "in {}, {} has {} matches where most teams have {}: is a team spelt two ways?",
            season.name, io::quote(team), count, usual));
      }
    }
    if (!before.empty() && counts.size() >= 8 && 5 * newcomers > 2 * counts.size()) {
      warnings.push_back(
          fmt::format("{} of the {} teams of {} count as promoted: are teams spelt another way "
                      "than in the season before?",
                      newcomers, counts.size(), season.name));
    }
    before = std::move(counts);
  }
  return warnings;
}

}  // namespace shingle::football
