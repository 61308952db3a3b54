// Lau and Gandy's check of the forecasts: how often a team's true final rank lay in its central
// interval, over a weekly replay. The seasons must be complete.
// Usage: shingle-forecast-check FROM SEASON_FILE...
#include <fmt/format.h>

#include <map>

#include "base/dates.hpp"
#include "base/files.hpp"
#include "math/stats/numeric.hpp"
#include "models/football/league.hpp"
#include "truths/runs.hpp"

namespace {

using namespace shingle;

/// From 0, for each team in alphabetical order.
std::vector<std::size_t> final_ranks(const football::Season& season) {
  std::vector<std::array<double, 3>> totals(season.members);
  const auto credit = [&](std::size_t team, double scored, double conceded) {
    totals[team][0] += scored > conceded ? 3 : (scored == conceded ? 1 : 0);
    totals[team][1] += scored - conceded;
    totals[team][2] += scored;
  };
  for (const football::Played& match : season.results) {
    credit(match.teams.home, match.score.home, match.score.away);
    credit(match.teams.away, match.score.away, match.score.home);
  }
  std::vector<std::size_t> ranks;
  for (const auto& own : totals)
    ranks.push_back(static_cast<std::size_t>(
        std::ranges::count_if(totals, [&](const auto& other) { return other > own; })));
  return ranks;
}

struct Score {
  double intervals = 0;
  double mass = 0;
  double hits = 0;

  /// The interval leaves out ranks from each end while they hold at most `tail` together.
  void add(View chances, double tail, std::size_t truth) {
    ++intervals;
    double below = 0;
    for (std::size_t rank = 0; rank < chances.size(); below += chances[rank++]) {
      if (below + chances[rank] <= tail || 1 - below <= tail) continue;
      mass += chances[rank];
      hits += rank == truth ? 1 : 0;
    }
  }
};

}  // namespace

int main(int argc, char** argv) {
  const auto from = argc > 2 ? io::read_iso_date(argv[1]) : std::nullopt;
  if (!from) return 2;
  Inputs inputs;
  for (const char* path : std::span(argv + 2, argv + argc))
    inputs.files.push_back(io::read_data_file(path));
  const football::League league(inputs);

  std::map<int, Score> scores = {{50, {}}, {95, {}}};
  Options options{.replay = Replay{*from, std::chrono::days(7)}, .seed = 1};
  options.on_target = [&](const Result& result) {
    auto known = static_cast<std::size_t>(result.counters.observations);
    if (known == league.size()) return;
    auto season = league.seasons().begin();
    while (known >= season->results.size()) known -= season++->results.size();
    for (std::size_t team = 0; const std::size_t truth : final_ranks(*season)) {
      std::vector<double> chances;
      for (std::size_t rank = 1; rank <= season->members; ++rank)
        chances.push_back(
            result[fmt::format("rank[{},{}]", season->teams[team], rank)].mean.value());
      for (auto& [level, score] : scores) score.add(chances, (100 - level) / 200.0, truth);
      ++team;
    }
  };
  const Result result = test::run_builtin("football", inputs, options);
  for (const auto& [level, score] : scores) {
    fmt::print(
        "{}% intervals, {} batches: held {:.1f}% of the forecast, and {:.1f}% of true ranks\n",
        level, result.counters.batches, 100 * score.mass / score.intervals,
        100 * score.hits / score.intervals);
  }
  return result.status == Status::met ? 0 : 1;
}
