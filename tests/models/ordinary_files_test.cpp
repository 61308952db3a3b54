// Files in the shapes that real sources use must give what a clean file gives.
#include <fmt/format.h>

#include "base/dates.hpp"
#include "base/files.hpp"
#include "io/tables/table_layout.hpp"
#include "models/football/league.hpp"
#include "models/volatility/volatility.hpp"
#include "support/checks.hpp"

namespace shingle::test {
namespace {

Inputs one_file(const std::string& bytes) { return {.files = {{"f.csv", bytes}}}; }

std::vector<std::string> price_warnings(const volatility::Prices& prices) {
  return volatility::Volatility(prices, prices.size()).warnings();
}

TEST(OrdinaryFiles, OfPricesGiveTheCleanReturns) {
  const volatility::Prices clean(
      one_file("Date,Close\n2023-05-02,10\n2023-05-03,11\n2023-05-04,10.5\n"));
  for (const char* bytes : {
           "Date,Close,Volume\n,QQ,QQ\n2023-05-02,10,1\n2023-05-03,11,1\n2023-05-04,10.5,1\n",
           "Price,Close\nTicker,QQ\nDate\n2023-05-02,10\n2023-05-03,11\n2023-05-04,10.5\n",
           "When,What\nDate,Close\n2023-05-02,10\n2023-05-03,11\n2023-05-04,10.5\n",
           "Date,Close\n(day),(EUR)\n2023-05-02,10\n2023-05-03,11\n2023-05-04,10.5\n",
           "Day,Price,Price\nDate,Open,Close\n2023-05-02,1,10\n2023-05-03,1,11\n2023-05-04,1,10."
           "5\n",
           "observation_date,QQ7\n2023-05-01,.\n2023-05-02,10\n2023-05-03,11\n2023-05-04,10.5\n",
           "Date,Close\n2023-04-30,—\n2023-05-01,#N/"
           "A\n2023-05-02,10\n2023-05-03,11\n2023-05-04,10.5\n",
           "time,close\n1683036000,10\n1683122400.5,11\n1683208800,10.5\n",
           "time,close\n1683036000000,10\n1683122400000,11\n1683208800000,10.5\n",
           "time,close\n1683036000000000000,10\n1683122400000000,11\n202305041600,10.5\n",
           "Date;Close\n45048;10\n45049,6;11\n45050;10,5\n",
           "Date,Close\n2023-05-02*,10 (p)\n2023-05-03 [1],11†\n2023-05-04 (half day),10.5[a]\n",
           "Ｄａｔｅ,ＣＬＯＳＥ\n２０２３-０５-０２,１０\n2023-05-03,11\n2023-05-04,10.5\n",
           "Date,Close\n2023-05-02,10\n2023-05-03,11\n2023-05-04,10.5\nAverage,10.5\nTotal:,31.5\n",
           "Date,Close\n2023-05-02,10\n2023-05-03,11\n2023-05-04,10.5\n,31.5\n",
           "QQ\nDate,Close\n2023-05-02,10\nSum,10\nQQ\n\xEF\xBB\xBF"
           "DATE,close\n2023-05-03,11\n2023-05-04,10.5\n",
       }) {
    SCOPED_TRACE(bytes);
    const volatility::Prices prices(one_file(bytes));
    EXPECT_TRUE(prices == clean);
    for (std::size_t day = 0; day < prices.size(); ++day)
      EXPECT_EQ(io::iso(prices.date(day)), io::iso(clean.date(day)));
  }
}

TEST(OrdinaryFiles, OfMatchesGiveTheCleanLeague) {
  const auto league = [](const std::string& rows) {
    return football::League(one_file("Date,Home,Score,Away\n2021-03-06,Åby,2-0,Kō\n" + rows));
  };
  const football::League clean = league("2021-03-13,Kō,1-1,Åby\n2021-03-20,Åby,,Kō\n");
  for (const char* rows : {
           "2021-03-13,Ko\u0304,1-1,A\u030Aby\n2021-03-20,Åby,,Kō\n",
           "2021-03-13,KŌ,1-1,åby\n2021-03-20,Åｂｙ,,Kō\n",
           "2021-03-13,Kō,(5) 1–1 (4),Åby\nSat Mar 20 2021(P),Åby,,Kō\n",
           "2021-03-13,Kō,1-1 a.e.t. (0-1),Åby\n2021-03-20,Åby,(P),Kō\n",
           "Date,Home,Score,Away\n2021-03-13,Kō,1:1*,Åby\n2021-03-20,Åby,–,Kō\nTotal,,3-1,\n",
       }) {
    EXPECT_TRUE(league(rows) == clean) << rows;
  }
  EXPECT_TRUE(football::League(one_file(",Home,,Away,\nDate,Team,Goals,Team,Goals\n"
                                        "2021-03-06,Åby,2,Kō,0\n2021-03-13,Kō,1 (5),Åby,1 (4)\n"
                                        "2021-03-20,Åby,,Kō,\n")) == clean);
}

TEST(OrdinaryFiles, ALoneColumnServesOneRole) {
  for (const char* bytes : {"1.5\n-2\n", "y\n1,5\n-2\n", "1,5\n-2\n"})
    EXPECT_THAT(Data(one_file(bytes)).numbers("y"), testing::ElementsAre(1.5, -2)) << bytes;
  const Data data(one_file("1\n2\n"));
  EXPECT_EQ(data.numbers("y").size(), 2U);
  EXPECT_THAT(refusal([&] { static_cast<void>(data.numbers("t")); }),
              testing::HasSubstr("no column for 't'"));
}

TEST(OrdinaryFiles, RowsThatOnlyLookLikeHeadingsOrTotalsStay) {
  for (const char* bytes : {"firm,y\nA,1\nB,5\nTotalEnergies,2\n",
                            "size,y\nmean,1\nbig,5\nmean,2\n", "name,y\nA,1\nname,5\n,2\n"}) {
    const Data data(one_file(bytes));
    EXPECT_THAT(data.numbers("y"), testing::ElementsAre(1, 5, 2)) << bytes;
    EXPECT_THAT(data.remarks(), testing::IsEmpty());
  }
  Inputs summed = one_file("firm,y\nA,1\nB,5\nTotal,6\n");
  EXPECT_THAT(Data(summed).remarks(), mentions("totals skipped, one on line 4"));
  summed.hints.columns[io::first_reading] = "0.1.0";
  EXPECT_EQ(Data(summed).size(), 3U);
}

TEST(OrdinaryFiles, OneThatWasStoredBeforeThereWereLimitsIsStillRead) {
  Inputs stored = one_file("y;note\n1;" + std::string(1'100'000, 'x') + "\n2;\n");
  EXPECT_THAT(refusal([&] { static_cast<void>(Data(stored)); }), testing::HasSubstr("1 MB"));
  stored.hints.columns[io::first_reading] = "0.1.0";
  EXPECT_THAT(Data(stored).numbers("y"), testing::ElementsAre(1, 2));
}

TEST(OrdinaryFiles, WhatIsInDoubtOrPastALimitIsRefusedWithItsCause) {
  for (const auto& [bytes, message] : std::vector<std::pair<std::string, std::string>>{
           {"Date,Close,Close\n,AA,BB\n2023-05-02,1,2\n2023-05-03,2,3\n",
            "--column price='Close BB'"},
           {"Date,Volume\n2023-05-02,1\n2023-05-03,2\n", "--column price=NAME"},
           {"Date,Close\n2023-05-02,1 (k)\n2023-05-03,2\n", "f.csv:2: '1 (k)'"},
           {"Date,Close\n2023-05-02,closed\n2023-05-03,2\n", "f.csv:2: 'closed'"},
           {"Date,Close\n1.68304E+09,1\n", "f.csv:2: '1.68304E+09'"},
           {"Date,Close\n1," + std::string(1'000'001, '1'), "f.csv:2: a cell is longer than 1 MB"},
           {"Date,Close\n\"" + std::string(1'000'001, '\n'), "f.csv:2: a quote is not closed"},
           {fmt::format("Date,Close\n{:,<16000002}", ""), "f.csv:2: the row is longer"}}) {
    const Inputs inputs = one_file(bytes);
    EXPECT_THAT(refusal([&] { volatility::Prices{inputs}; }), testing::HasSubstr(message));
  }
}

TEST(OrdinaryFiles, ALeapLikeASplitsIsNamedOnceItIsRevealed) {
  const volatility::Prices prices(one_file(
      "Date,Close\n2023-05-01,90\n2023-05-02,91\n2023-05-03,90\n2023-05-04,60.2\n2023-05-05,61\n"));
  EXPECT_THAT(price_warnings(prices), mentions("fell 1.5-fold on 2023-05-04"));
  EXPECT_THAT(volatility::Volatility(prices, 2).warnings(), testing::IsEmpty());
}

TEST(OrdinaryFiles, InTheShapesOfRealSourcesGiveTheCleanResult) {
  SKIP_WITHOUT_DATA();
  const auto file = [](const std::string& name) {
    return Inputs{.files = {io::read_data_file(data_path("faults/" + name + ".csv"))}};
  };
  const volatility::Prices clean(file("prices-clean"));
  EXPECT_THAT(price_warnings(clean), testing::IsEmpty());
  for (const std::string shape : {"ticker-under-headings", "dot-for-holiday", "series-name-heading",
                                  "unix-seconds", "spreadsheet-day-numbers"}) {
    const volatility::Prices prices(file("prices-" + shape));
    EXPECT_TRUE(prices == clean && prices.date(0) == clean.date(0)) << shape;
  }
  EXPECT_THAT(price_warnings(volatility::Prices(file("prices-unadjusted-split"))),
              mentions("-fold on 2021-"));
  const football::League league(file("league-clean"));
  for (const std::string shape :
       {"headings-repeated", "postponed-mark", "shoot-out", "two-unicode-forms"})
    EXPECT_TRUE(football::League(file("league-" + shape)) == league) << shape;
}

}  // namespace
}  // namespace shingle::test
