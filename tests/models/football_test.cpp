#include "models/football/football.hpp"

#include <fmt/format.h>

#include "base/dates.hpp"
#include "base/files.hpp"
#include "support/checks.hpp"
#include "support/targets.hpp"
#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

using football::League;

Inputs simulated_league(const char* until) {
  return {.files = {{"league.csv", football::example_results()}},
          .until = io::read_iso_date(until)};
}

Inputs matches(const std::string& rows) {
  return {.files = {{"m.csv", "Date,Home,Away,Score\n" + rows}}};
}

void expect_same_posterior(const Result& one, const Result& other) {
  ASSERT_EQ(one.status, Status::met);
  ASSERT_EQ(other.status, Status::met);
  ASSERT_EQ(one.estimates.size(), other.estimates.size());
  for (const Estimate& estimate : one.estimates)
    expect_near(estimate, *other[estimate.name].mean, *other[estimate.name].mcse);
}

TEST(Football, TheLikelihoodFromTotalsEqualsTheSumOverMatches) {
  const League league(simulated_league("2021-07-01"));
  const auto& results = league.seasons()[0].results;
  Rng rng(1);
  std::vector<double> x(20);
  std::vector<double> scratch(40);
  rng.fill_normal(x);
  for (const std::size_t played : {0, 7, 200, 380}) {
    double plain = 0;
    for (const football::Played& match : std::span(results).first(played)) {
      const double edge = std::exp(x[match.teams.home] - x[match.teams.away]);
      plain += match.score.home * std::log(1.5 * edge) - 1.5 * edge +
               match.score.away * std::log(0.9 / edge) - 0.9 / edge;
    }
    EXPECT_NEAR(football::Record(20, std::span(results).first(played))
                    .log_likelihood(x, {1.5, 0.9},
                                    football::powers_of(x, MutableView(scratch).first(20),
                                                        MutableView(scratch).last(20))),
                plain, 1e-9);
  }
}

TEST(Football, TheEvidenceIsTheLikelihoodAveragedOverThePrior) {
  Rng rng(3);
  const auto rate = [&](int shape, double scale) {
    double total = 0;
    while (shape-- > 0) total -= scale * std::log(rng.uniform());
    return total;
  };
  const auto chance = [](int goals, double mean) {
    return std::pow(mean, goals) * std::exp(-mean) / std::tgamma(goals + 1);
  };
  const auto evidence = [&](bool of_both) {
    return mean_of(1'000'000, [&] {
      const double home = rate(5, 5);
      const double away = rate(2, 1);
      const double edge = std::exp(std::sqrt(8) * rng.normal());
      return chance(9, home * edge) * chance(2, away / edge) *
             (of_both ? chance(8, home / edge) * chance(0, away * edge) : 1);
    });
  };
  const Estimate both = evidence(true);
  const Inputs inputs = matches("2020-08-01,A,B,9-2\n2020-08-08,B,A,8-0\n");
  const Result result = run_builtin("football", inputs, {.cover = {.bridge = true}, .seed = 1});
  ASSERT_TRUE(result.log_evidence);
  EXPECT_NEAR(result.log_evidence->mean, std::log(*both.mean),
              errors_allowed * std::hypot(result.log_evidence->mcse, *both.mcse / *both.mean));

  const Estimate first = evidence(false);
  const Result rolled = run_builtin("football", inputs,
                                    {.replay = Replay{std::size_t{1}, std::size_t{1}}, .seed = 1});
  ASSERT_TRUE(rolled.log_predictive);
  EXPECT_NEAR(rolled.log_predictive->mean, std::log(*both.mean / *first.mean),
              errors_allowed * std::hypot(rolled.log_predictive->mcse, *both.mcse / *both.mean,
                                          *first.mcse / *first.mean));
}

TEST(Football, AFewFixturesAreNotTakenForTheRestOfTheSeason) {
  const std::string played = "2020-08-01,A,B,1-0\n2020-08-01,C,D,1-0\n";
  const std::string next = "2020-08-08,A,C,\n2020-08-08,B,D,\n";
  EXPECT_EQ(League(matches(played + next)).seasons().back().fixtures.size(), 10U);
  const League longer(
      matches(played + next + "2020-08-15,A,D,\n2020-08-15,B,C,\n2020-08-22,B,A,\n"));
  EXPECT_EQ(longer.seasons().back().fixtures.size(), 5U);
  EXPECT_THAT(longer.warnings(), mentions("would have 5 more"));
}

TEST(Football, AResultCancelsItsMovedFixtureInAnyOtherFile) {
  Inputs inputs = matches("2020-08-01,A,B,1-0\n2020-08-20,B,A,1-0\n");
  inputs.files.push_back(
      {"fixtures.csv", "Date,Home,Away,Score\n2020-08-08,B,A,\n2020-09-05,A,B,\n"});
  EXPECT_THAT(League(inputs).seasons().back().fixtures,
              testing::ElementsAre(football::Pairing{0, 1}));
}

TEST(Football, WarnsOfAMissingSeasonAndOfOneThatMayNotBeOver) {
  const League league(
      matches("2018-08-01,A,B,1-0\n2018-08-08,B,A,1-0\n"
              "2020-08-01,A,B,1-0\n2020-08-08,B,A,1-0\n2020-08-15,A,B,1-0\n"));
  const auto warnings = football::Football(league, league.size()).warnings();
  EXPECT_THAT(warnings, mentions("a season seems to be missing"));
  EXPECT_THAT(warnings, mentions("taken to be over"));
}

TEST(Football, VectorGoalsEqualPlainInversion) {
  for_each_instruction_set([] {
    Rng rng(2);
    for (int trial = 0; trial < 300; ++trial) {
      std::vector<football::TeamLanes> teams(2);
      for (auto& team : teams) team.up.fill(1);
      for (auto& team : teams) team.down.fill(1);
      std::array<football::Lanes, 2> rates{};
      std::array<float, 2 * football::worlds> uniforms{};
      rng.fill_uniform(uniforms);
      for (auto& side : rates)
        std::ranges::generate(side,
                              [&] { return static_cast<float>(30 * std::pow(rng.uniform(), 4)); });
      football::play(std::array{football::Pairing{0, 1}}, rates[0], rates[1], uniforms, teams);
      for (std::size_t i = 0; i < uniforms.size(); ++i) {
        const std::size_t side = i / football::worlds;
        const std::size_t world = i % football::worlds;
        const auto goals = static_cast<int>(teams[side].scored[world]);
        const auto against = static_cast<int>(teams[1 - side].scored[world]);
        EXPECT_LE(uniforms[i], poisson_below(rates[side][world], goals) + 1e-5);
        EXPECT_GE(uniforms[i], goals > 0 ? poisson_below(rates[side][world], goals - 1) - 1e-5 : 0);
        EXPECT_EQ(teams[side].points[world], goals > against ? 3 : goals == against ? 1 : 0);
      }
    }
  });
}

TEST(Football, VectorDiceEqualAPlainGenerator) {
  for_each_instruction_set([] {
    football::Dice dice{};
    for (Rng rng(4); auto& words : dice) std::ranges::generate(words, std::ref(rng));
    std::array s{dice[0][9], dice[1][9], dice[2][9], dice[3][9]};
    std::array<float, 3 * football::worlds> uniforms{};
    for (std::size_t draw = 0; draw < 30; ++draw) {
      if (draw % 3 == 0) football::draw_uniforms(dice, uniforms);
      EXPECT_EQ(uniforms[draw % 3 * football::worlds + 9], (((s[0] + s[3]) >> 9U) + 0.5) * 0x1p-23);
      s = {s[0] ^ s[1] ^ s[3], s[0] ^ s[1] ^ s[2], s[0] ^ s[2] ^ (s[1] << 9U),
           std::rotl(s[1] ^ s[3], 11)};
    }
  });
}

TEST(Football, VectorRanksEqualAPlainComparison) {
  for_each_instruction_set([] {
    Rng rng(3);
    std::vector<football::TeamLanes> teams(23);
    for (auto& team : teams) {
      for (auto* key : {&team.points, &team.difference, &team.scored})
        std::ranges::generate(*key, [&] { return static_cast<float>(rng.below(3)); });
      rng.fill_uniform(team.lot);
    }
    football::rank(teams);
    for (std::size_t w = 0; w < football::worlds; ++w) {
      const auto key = [&](const football::TeamLanes& t) {
        return std::array{t.points[w], t.difference[w], t.scored[w], t.lot[w]};
      };
      for (const auto& team : teams)
        EXPECT_EQ(team.rank[w], std::ranges::count_if(teams, [&](const auto& other) {
                    return key(other) > key(team);
                  }));
    }
  });
}

TEST(Football, AFinishedSeasonIsExactAndACompleteTieIsDrawnByLot) {
  const Result won =
      run_builtin("football", matches("2020-01-01,A,B,3-0\n2020-01-08,B,A,1-0\n"), {.seed = 1});
  EXPECT_EQ(won["rank[A,1]"].mean, 1);
  EXPECT_EQ(won["rank[A,1]"].mcse, 0);
  const Result tied =
      run_builtin("football", matches("2020-01-01,A,B,1-0\n2020-01-08,B,A,1-0\n"), {.seed = 1});
  EXPECT_GT(tied["rank[A,1]"].mcse, 0);
  expect_near(tied["rank[A,1]"], 0.5);
}

TEST(Football, TheDefaultKernelAgreesWithThePapersOnASmallLeague) {
  std::string rows;
  Rng rng(4);
  for (int season = 0; season < 3; ++season) {
    for (int pair = 0; pair < 36; ++pair) {
      const int home = season + pair / 6;
      const int away = season + pair % 6;
      const std::string score = season == 2 && pair > 12
                                    ? ""
                                    : fmt::format("{}-{}", rng.below(3) + home % 3, rng.below(3));
      if (home != away)
        rows += fmt::format("{},T{},T{},{}\n",
                            io::iso(Date(std::chrono::days(18000 + 365 * season + pair))), home,
                            away, score);
    }
  }
  expect_same_posterior(
      run_builtin("football", matches(rows), {.accuracy = 0.005, .seed = 1}),
      run_builtin(
          "football", matches(rows),
          {.accuracy = 0.03, .kernel = "paper", .seed = 1, .thin = 500, .burn_in = 300000}));
}

TEST(Football, AReplayAcrossSeasonsAgreesWithAFreshFit) {
  for (const auto& [from, until] :
       {std::pair("2020-10-01", "2021-01-01"), std::pair("2022-03-01", "2022-10-01")}) {
    const Inputs inputs = simulated_league(until);
    const Result rolled =
        run_builtin("football", inputs,
                    {.replay = Replay{*io::read_iso_date(from), std::chrono::days(14)}, .seed = 1});
    expect_same_posterior(rolled, run_builtin("football", inputs, {.accuracy = 0.006, .seed = 2}));
  }
}

TEST(Football, AWithdrawnResultDropsTheSamplesEvenIfATeamJoins) {
  const std::string known = "2020-08-01,A,B,1-0\n2020-08-08,B,A,2-2\n2021-08-01,A,B,0-0\n";
  const auto change = [&](const std::string& before, const std::string& after) {
    const League earlier(matches(known + before));
    const League later(matches(known + after));
    return football::Football(later, later.size())
        .since(football::Football(earlier, earlier.size()))
        .kind;
  };
  const std::string result = "2021-08-08,B,A,3-1\n";
  const std::string newcomer = "2021-08-15,C,A,1-1\n";
  EXPECT_EQ(change(result, result + newcomer), Change::Kind::transit);
  EXPECT_EQ(change(result, newcomer), Change::Kind::restart);
}

TEST(Football, SaysWhatItAssumesAndWhatLooksWrong) {
  const auto warnings = [](const Inputs& inputs) {
    const League league(inputs);
    return football::Football(league, league.size()).warnings();
  };
  const auto early = warnings(matches("2020-01-01,A,B,1-0\n2020-01-01,C,D,1-0\n"));
  EXPECT_THAT(early, mentions("the 10 matches that complete a home-and-away round robin"));
  EXPECT_THAT(early, mentions("looks incomplete"));
  EXPECT_THAT(warnings(matches("2020-01-01,St. Pauli,B,1-0\n2020-01-08,B,St Pauli,1-0\n")),
              mentions("spelt two ways"));
  Inputs misspelt = simulated_league("2021-07-01");
  std::string& text = misspelt.files[0].bytes;
  text.replace(text.find("Hornbeam", 2000), 8, "Hornbem");
  EXPECT_THAT(warnings(misspelt), mentions("'Hornbem' has 1 matches"));
}

TEST(Football, RefusesDamagedFilesWithTheLine) {
  for (const auto& [rows, message] : std::vector<std::pair<std::string, std::string>>{
           {"2020-01-01,A,B,1-0\n2020-01-02,B,A,02-Jan\n",
            "m.csv:3: '02-Jan' in column 'Score' is not a score"},
           {"2020-01-01,A,B,02:01\n", "m.csv:2: '02:01'"},
           {"2020-01-01,A,B,2026-01-02\n", "turned scores into dates"},
           {"2020-01-01,A,A,1-0\n", "m.csv:2: 'A' cannot play itself"},
           {"2020-01-01,A,,1-0\n", "m.csv:2: a team's name is missing"},
           {"2020-01-01,A,B,1-0\n2020-01-01,A,B,2-0\n",
            "m.csv:3: A v B on 2020-01-01 has another score at m.csv:2"},
           {"", "there are no matches"}}) {
    EXPECT_THAT(refusal([inputs = matches(rows)] { League{inputs}; }), testing::HasSubstr(message));
  }
  const Inputs two{
      .files = {
          {"m.csv", "Div,Date,Home,Away,Score\nE0,2020-01-01,A,B,1-0\nE1,2020-01-01,C,D,1-0\n"}}};
  EXPECT_THAT(refusal([&] { League{two}; }),
              testing::HasSubstr("m.csv:3: this match seems to be from another league"));
}

TEST(Football, RealFilesGiveTheirKnownTables) {
  SKIP_WITHOUT_DATA();
  struct Known {
    std::string file;
    std::size_t results, members, fixtures;
    std::string leader;
    int points;
  };
  for (const Known& known : std::vector<Known>{
           {"epl/2005-06", 380, 20, 0, "Chelsea", 91},
           {"epl/2006-07", 380, 20, 0, "Man United", 89},
           {"epl/2007-08", 380, 20, 0, "Man United", 87},
           {"epl/2008-09", 380, 20, 0, "Man United", 90},
           {"epl/2009-10", 380, 20, 0, "Chelsea", 86},
           {"epl/2010-11", 380, 20, 0, "Man United", 80},
           {"epl/2011-12", 380, 20, 0, "Man City", 89},
           {"epl/2012-13", 380, 20, 0, "Man United", 89},
           {"wild/bundesliga-1999-00-empty-rows", 306, 18, 0, "Bayern Munich", 73},
           {"wild/scotland-2004-05-ragged-latin1", 228, 12, 0, "Rangers", 93},
           {"wild/league-one-2019-20-cut-short", 400, 23, 106, "Coventry", 67},
           {"wild/la-liga-2024-25-bom-partial", 109, 20, 271, "Barcelona", 30},
           {"wild/norway-2012-2019-new-layout", 1893, 16, 40, "Molde", 56},
           {"wild/bundesliga-2025-26-fixturedownload", 207, 18, 99, "FC Bayern München", 60},
           {"wild/bundesliga-2020-21-footballcsv", 63, 18, 243, "Bayern München", 18}}) {
    SCOPED_TRACE(known.file);
    const League league({.files = {io::read_data_file(data_path(known.file + ".csv"))}});
    const football::Season& season = league.seasons().back();
    EXPECT_EQ(league.size(), known.results);
    EXPECT_EQ(league.seasons().size(), known.results > 1000 ? 8U : 1U);
    EXPECT_EQ(season.members, known.members);
    EXPECT_EQ(season.fixtures.size(), known.fixtures);
    EXPECT_THAT(league.warnings(), testing::IsEmpty());
    std::map<std::string, int> points;
    for (const auto& [date, teams, score] : season.results) {
      points[season.teams[teams.home]] +=
          score.home > score.away ? 3 : static_cast<int>(score.home == score.away);
      points[season.teams[teams.away]] +=
          score.home < score.away ? 3 : static_cast<int>(score.home == score.away);
    }
    EXPECT_EQ(points[known.leader], known.points);
  }
}

TEST(Football, RealSeasonsAreToldApartWithoutASeasonColumn) {
  SKIP_WITHOUT_DATA();
  DataFile file = io::read_data_file(data_path("wild/norway-2012-2019-new-layout.csv"));
  const League labelled({.files = {file}});
  file.bytes.replace(file.bytes.find("Season"), 6, "Unused");
  EXPECT_TRUE(League({.files = {file}}) == labelled);
}

}  // namespace
}  // namespace shingle::test
