#include "models/football/matches.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <tuple>

#include "base/dates.hpp"
#include "base/notes.hpp"
#include "base/numbers.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"

namespace shingle::football {
namespace {

constexpr int most_goals = 200;

struct Layout {
  std::size_t date;
  std::size_t home;
  std::size_t away;
  /// Either two columns of goals, or one of scores.
  std::optional<std::size_t> home_goals;
  std::optional<std::size_t> away_goals;
  std::optional<std::size_t> score;
  std::optional<std::size_t> season;
  std::optional<std::size_t> league;
};

Layout find_layout(const Table& table) {
  const std::vector<std::string_view> away_goals = {
      "FTAG",          "AG",        "AwayGoals", "AwayScore", "AwayTeamGoal", "AwayTeamGoals",
      "AwayTeamScore", "GoalsAway", "Score2",    "vgoal"};
  Layout layout{
      .date =
          table.column("date", {"Date", "MatchDate", "DateTime", "Kickoff", "utcDate", "Datum"}),
      .home = table.column("home", {"HomeTeam", "Home", "Team1", "HomeTeamName", "HomeClub", "HT"}),
      .away = table.column(
          "away", {"AwayTeam", "Away", "Team2", "AwayTeamName", "AwayClub", "Visitor", "AT"}),
      .home_goals = table.find(
          "home_goals", {"FTHG", "HG", "HomeGoals", "HomeScore", "HomeTeamGoal", "HomeTeamGoals",
                         "HomeTeamScore", "GoalsHome", "Score1", "hgoal"}),
      .away_goals = {},
      .score = {},
      .season = table.find("season"),
      .league = table.find("league", {"Div", "League", "Division", "Competition"})};
  if (layout.home_goals) {
    layout.away_goals = table.column("away_goals", away_goals);
  } else {
    layout.score = table.column("score", {"FT", "Score", "FullTime", "FTScore", "Result"});
  }
  return layout;
}

std::string describe(const Table& table, const Layout& layout) {
  std::vector<std::string> names;
  for (const auto column :
       {std::optional(layout.date), std::optional(layout.home), std::optional(layout.away),
        layout.home_goals, layout.away_goals, layout.score, layout.season}) {
    if (column) names.push_back(table.headings()[*column]);
  }
  return fmt::format("columns {}", fmt::join(names, ", "));
}

bool marks_unplayed(std::string_view cell) {
  static const std::set<std::string> marks = {"",          "v",         "vs",  "p",
                                              "pp",        "postponed", "ppd", "tbd",
                                              "cancelled", "canceled",  "tba", "abandoned"};
  return io::is_missing(cell) || marks.contains(io::fold(cell));
}

std::optional<int> read_goals(std::string_view text) {
  const auto [point, comma] = io::read_number(io::without_notes(io::trim(text)));
  const double goals = point.value_or(comma.value_or(-1));
  if (goals < 0 || goals > most_goals || goals != std::floor(goals)) return {};
  return static_cast<int>(goals);
}

std::optional<Score> read_score_cell(const Table& table, std::size_t row, std::size_t column) {
  const std::string_view cell = table.text(row, column);
  if (marks_unplayed(cell)) return {};
  std::string_view full_time = io::without_notes(cell);
  full_time = io::trim(full_time.substr(0, full_time.find('(')));
  if (const std::size_t end = full_time.find_last_of("0123456789") + 1;
      io::fold(full_time.substr(end)) == "aet")
    full_time = full_time.substr(0, end);
  for (const std::string_view dash : {"-", ":", "\u2013", "\u2014", "\u2212"}) {
    const std::size_t at = full_time.find(dash);
    if (at == std::string_view::npos) continue;
    const std::string_view after = full_time.substr(at + dash.size());
    const auto home = read_goals(full_time.substr(0, at));
    const auto away = read_goals(after);
    const bool padded = (at > 1 && full_time[0] == '0' && full_time[1] != ' ') ||
                        (after.size() > 1 && after[0] == '0');
    if (home && away && !padded) return Score{*home, *away};
  }
  throw table.error(
      row, fmt::format("{} in column {} is not a score such as 2-1. If a spreadsheet has turned "
                       "scores into dates or times, fetch the file again",
                       io::quote(cell), io::quote(table.headings()[column])));
}

std::optional<Score> read_goal_cells(const Table& table, std::size_t row, std::size_t home,
                                     std::size_t away) {
  if (marks_unplayed(table.text(row, home)) && marks_unplayed(table.text(row, away))) return {};
  const auto goals_in = [&](std::size_t column) {
    if (const auto goals = read_goals(table.text(row, column))) return *goals;
    throw table.error(row, fmt::format("{} in column {} is not a number of goals from 0 to {}",
                                       io::quote(table.text(row, column)),
                                       io::quote(table.headings()[column]), most_goals));
  };
  return Score{goals_in(home), goals_in(away)};
}

/// With runs of spaces and control characters made one space.
std::string team_name(std::string_view cell) {
  std::string name;
  for (std::size_t i = 0; i < cell.size(); ++i) {
    const bool no_break = cell.substr(i).starts_with("\u00A0");
    if (no_break) ++i;
    const char c = no_break || static_cast<unsigned char>(cell[i]) < ' ' ? ' ' : cell[i];
    if (c != ' ' || !name.ends_with(' ')) name += c;
  }
  return name;
}

void read_table(const Table& table, std::size_t file, std::optional<Date> until,
                std::vector<Row>& rows, std::vector<std::string>& remarks) {
  const Layout layout = find_layout(table);
  const auto dates = table.dates(layout.date);
  std::size_t results = 0;
  std::size_t undated = 0;
  const std::size_t first = rows.size();
  for (std::size_t r = 0; r < table.rows(); ++r) {
    Row row;
    row.home = team_name(table.text(r, layout.home));
    row.away = team_name(table.text(r, layout.away));
    try {
      if (layout.score) row.score = read_score_cell(table, r, *layout.score);
      if (layout.home_goals && layout.away_goals)
        row.score = read_goal_cells(table, r, *layout.home_goals, *layout.away_goals);
    } catch (const InputError&) {
      if (!until || dates[r] < until) throw;
    }
    if (row.home.empty() && row.away.empty() && !row.score) {
      ++undated;
      continue;
    }
    if (row.home.empty() || row.away.empty()) throw table.error(r, "a team's name is missing");
    if (row.home == row.away) throw table.error(r, io::quote(row.home) + " cannot play itself");
    const auto date = dates[r];
    if (!date) throw table.error(r, "the date is missing");
    row.date = *date;
    if (layout.season) row.season = table.text(r, *layout.season);
    if (layout.league) row.league = table.text(r, *layout.league);
    row.file = file;
    row.place = fmt::format("{}:{}", table.path(), table.line(r));
    results += row.score ? 1 : 0;
    rows.push_back(std::move(row));
  }
  std::ranges::move(table.remarks(), std::back_inserter(remarks));
  const std::size_t fixtures = rows.size() - first - results;
  remarks.push_back(
      fmt::format("{}: {} results{}{}; {}", table.path(), results,
                  fixtures > 0 ? fmt::format(", {} fixtures", fixtures) : "",
                  undated > 0 ? fmt::format(", {} rows with no teams skipped", undated) : "",
                  describe(table, layout)));
}

/// Names that differ only in width or letter case get the spelling of their first match, which
/// later data do not change.
void unify_names(std::vector<Row>& rows, std::vector<std::string>& remarks) {
  std::ranges::stable_sort(rows, {}, &Row::date);
  std::map<std::string, std::string> first_spellings;
  std::map<std::string, std::string> known;
  for (Row& row : rows) {
    for (std::string* name : {&row.home, &row.away}) {
      const auto [entry, fresh] = known.try_emplace(*name);
      if (fresh) entry->second = first_spellings.emplace(io::caseless(*name), *name).first->second;
      if (fresh && entry->second != *name)
        remarks.push_back(fmt::format("{}: {} is taken for {}", row.place, io::quote(*name),
                                      io::quote(entry->second)));
      *name = entry->second;
    }
    if (row.home == row.away)
      throw InputError(fmt::format("{}: {} cannot play itself", row.place, io::quote(row.home)));
  }
}

}  // namespace

std::vector<Row> read_matches(const std::vector<Table>& tables, Spellings spellings,
                              std::optional<Date> until, std::vector<std::string>& remarks) {
  std::vector<Row> all;
  for (std::size_t file = 0; file < tables.size(); ++file)
    read_table(tables[file], file, until, all, remarks);
  if (spellings == Spellings::unified) unify_names(all, remarks);
  const auto identity = [](const Row& row) { return std::tie(row.date, row.home, row.away); };
  std::ranges::stable_sort(all, {}, identity);

  std::vector<Row> rows;
  for (Row& row : all) {
    if (rows.empty() || identity(rows.back()) != identity(row)) {
      rows.push_back(std::move(row));
    } else if (!rows.back().score) {
      rows.back() = std::move(row);
    } else if (row.score && row.score != rows.back().score && (!until || row.date < *until)) {
      throw InputError(
          fmt::format("{}: {} v {} on {} has another score at {}. To correct a result, give the "
                      "new file under the path of the old one",
                      row.place, row.home, row.away, io::iso(row.date), rows.back().place));
    }
  }
  if (rows.size() < all.size())
    remarks.push_back(fmt::format("{} repeated matches skipped", all.size() - rows.size()));
  return rows;
}

}  // namespace shingle::football
