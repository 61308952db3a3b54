#include <fmt/format.h>

#include <shingle/inputs.hpp>
#include <shingle/rng.hpp>

#include "base/dates.hpp"
#include "io/tables/repeats.hpp"
#include "support/checks.hpp"
#include "support/property.hpp"

namespace shingle::test {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

std::string utf16(std::string_view latin1, bool big_endian) {
  std::string bytes = big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char c : latin1) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

TEST(Table, ReadsOrdinaryFilesLikeCleanOnes) {
  for (
      const std::string& bytes :
      {"date,name,value\n2020-03-14,Köln,1234.5\n2020-04-01,B,-2\n"s,
       "\xEF\xBB\xBF"
       "DATE,Name,VALUE\r\n14/03/20,Köln,1234.5\r\n01/04/20,B,-2"s,
       "date;name;value\r14.3.2020;K\xF6ln;1.234,5\r;;\r1.4.2020;B;-2\r"s,
       "My title\n\n date \t name \tvalue\textra\n3/14/2020\t Köln \t\"1,234.5\"\n4/1/2020\tB\t-2\tx\ty\n"s,
       "\"date\",\"name\",\"value\"\n\"Sat Mar 14 2020\",\"Köln\",$1234.5\n\"1 April 2020 15:00\",B,−2\n"s,
       utf16("date,name,value\n2020-03-14T12:00:00,K\xF6ln,1234.5\n20200401,B,-2\n", false),
       utf16("date,name,value\n14-Mar-20,K\xF6ln,1.2345e3\n1-Apr-20,B,-2\n", true)}) {
    SCOPED_TRACE(bytes);
    const Data data(Inputs{.files = {{"file.csv", bytes}}});
    EXPECT_THAT(data.texts("name"), testing::ElementsAre("Köln", "B"));
    EXPECT_THAT(data.numbers("value"), testing::ElementsAre(1234.5, -2));
    EXPECT_EQ(data.date(0), io::read_iso_date("2020-03-14"));
    EXPECT_EQ(data.date(1), io::read_iso_date("2020-04-01"));
  }
}

TEST(Table, RefusesWhatIsAmbiguousOrDamagedWithFileLineAndCause) {
  for (const auto& [bytes, message] : std::vector<std::pair<std::string, std::string>>{
           {"", "file.csv: the file is empty"},
           {"PK\x03\x04\0\0\0\0\x08"s, "file.csv"},
           {"value,x\n1,1\n2\0,1\n"s, "file.csv:3: there is a NUL byte"},
           {"date,value\n01/02/2020,1\n03/04/2020,2\n", "file.csv:2: every date"},
           {"date,value\n13/02/2020,1\n03/14/2020,2\n",
            "file.csv:3: the date '03/14/2020' is written another way"},
           {"date,value\n2020-02-30,1\n",
            "file.csv:2: '2020-02-30' in column 'date' is not a date"},
           {"value,x\n1,1\n\n\nabc,1\n", "file.csv:5: 'abc' in column 'value' is not a number"},
           {"value,x\n1,1\nNA,1\n", "file.csv:3: the value of 'value' is missing"},
           {"value;x\n1.234;1\n", "file.csv:2: '1.234' may have a decimal mark"},
           {"value,x\n\"1,1\n2,2\n", "file.csv:2: a quote is never closed"},
           {"value,value\n1,2\n", "file.csv:1: two columns"},
           {"valeu,x\n1,2\n", "--column value=NAME"}}) {
    const Inputs inputs{.files = {{"file.csv", bytes}}};
    EXPECT_THAT(refusal([&] { static_cast<void>(Data(inputs).numbers("value")); }),
                HasSubstr(message));
  }
}

TEST(Table, HintsSettleColumnsAndTheOrderOfDates) {
  const Data data(Inputs{.files = {{"f", "when,v\n01/02/2020,7\n"}},
                         .hints = {{{"date", "when"}, {"value", "v"}}, DateOrder::month_first}});
  EXPECT_EQ(data.date(0), io::read_iso_date("2020-01-02"));
  EXPECT_EQ(data.numbers("value")[0], 7);
}

TEST(Table, AFileThatBeginsWithAnotherInAnySpellingAddsOnlyItsNewRows) {
  const Inputs before{.files = {{"a", "k,v\n1,5\n1,5\n2,6\n"}}};
  Inputs after = before;
  after.files.push_back({"b", "V;Note;K\n5,0;x;1\n5;;1\n6;y;2\n5;;1\n7;;3\n"});
  after.files[1].origin.repeats = io::find_repeats(after.files, io::whole_tables(after)).certain;
  EXPECT_THAT(Data(after).numbers("v"), testing::ElementsAre(5, 5, 6, 5, 7));
  EXPECT_TRUE(Data(after).starts_with(Data(before)));
  EXPECT_FALSE(Data(Inputs{.files = {{"a", "k,v\n1,5\n1,4\n2,6\n"}}}).starts_with(Data(before)));
}

TEST(Table, AnyQuotedCellComesBackWhole) {
  expect_always([] {
    const auto text = rc::gen::container<std::string>(rc::gen::elementOf("ab,;\t\"\n '"s));
    const char separator = *rc::gen::elementOf(",;\t"s);
    std::vector<std::string> cells =
        *rc::gen::nonEmpty(rc::gen::container<std::vector<std::string>>(text));
    std::string bytes = fmt::format("id{}text\n", separator);
    for (std::string& cell : cells) {
      cell = fmt::format("<{}>", cell);
      bytes += fmt::format("1{}\"", separator);
      for (const char c : cell) bytes.append(c == '"' ? 2 : 1, c);
      bytes += "\"\n";
    }
    RC_ASSERT(Data(Inputs{.files = {{"f", bytes}}}).texts("text") == cells);
  });
}

TEST(Table, AnyDateComesBackFromEachSpelling) {
  expect_always([] {
    const Date date(std::chrono::days(*rc::gen::inRange(-7000, 29000)));
    const std::chrono::year_month_day day(date);
    const int y = static_cast<int>(day.year());
    const auto m = static_cast<unsigned>(day.month());
    const auto d = static_cast<unsigned>(day.day());
    RC_ASSERT((io::read_date(fmt::format("{}/{}/{:02}", d, m, y % 100)).day_first == date));
    RC_ASSERT((io::read_date(fmt::format("{:02}-{:02}-{} 9:30 PM", m, d, y)).month_first == date));
    RC_ASSERT((io::read_iso_date(io::iso(date)) == date));
  });
}

TEST(Config, NamesTheKeyAndTheCause) {
  const Config config("\xEF\xBB\xBF{\"rate\": \"x\", \"rows\": [[1], [2, 3]], \"n\": 3}", "c.json");
  EXPECT_EQ(config.number("n"), 3);
  EXPECT_THAT(refusal([&] { static_cast<void>(config.number("rate")); }),
              HasSubstr("c.json: 'rate' must be a number"));
  EXPECT_THAT(refusal([&] { static_cast<void>(config.matrix("rows")); }),
              HasSubstr("all of one length"));
  EXPECT_THAT(refusal([&] {
                config.allow_only({"rates", "rows", "n"});
              }),
              HasSubstr("did you mean 'rates'"));
  EXPECT_THAT(refusal([] { Config("{\n\"a\": }", "c.json"); }), HasSubstr("line 2"));
  EXPECT_THAT(refusal([] { Config(std::string(100000, '['), "c.json"); }),
              HasSubstr("nested more than 64"));
}

}  // namespace
}  // namespace shingle::test
