#include "base/dates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <vector>

#include "base/notes.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"

namespace shingle::io {
namespace {

constexpr std::array<std::string_view, 12> month_names = {
    "january", "february", "march",     "april",   "may",      "june",
    "july",    "august",   "september", "october", "november", "december"};
constexpr std::array<std::string_view, 7> weekday_names = {
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"};

struct Token {
  int value = 0;
  std::size_t digits = 0;  // none for a month's name
};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

/// The place, from 1, of the name that `word` abbreviates; 0 if none.
int place_of(const std::string& word, std::span<const std::string_view> names) {
  const auto found = std::ranges::find_if(
      names, [&](std::string_view name) { return word.size() >= 3 && name.starts_with(word); });
  return found == names.end() ? 0 : static_cast<int>(found - names.begin()) + 1;
}

std::string_view take_while(std::string_view& text, bool (*belongs)(char)) {
  const auto length =
      static_cast<std::size_t>(std::ranges::find_if_not(text, belongs) - text.begin());
  const std::string_view taken = text.substr(0, length);
  text.remove_prefix(length);
  return taken;
}

/// The numbers and month names before any time of day; none if anything else is there.
std::vector<Token> tokens_of(std::string_view text) {
  std::vector<Token> tokens;
  while (!text.empty()) {
    if (is_digit(text[0])) {
      const std::string_view digits = take_while(text, is_digit);
      if (text.starts_with(':')) break;
      if (digits.size() > 8) return {};
      Token token{.digits = digits.size()};
      std::from_chars(digits.data(), digits.data() + digits.size(), token.value);
      tokens.push_back(token);
    } else if (is_letter(text[0])) {
      const std::string word = fold(take_while(text, is_letter));
      constexpr std::array<std::string_view, 6> fillers = {"t", "st", "nd", "rd", "th", "of"};
      if (const int month = place_of(word, month_names)) {
        tokens.push_back({.value = month});
      } else if (place_of(word, weekday_names) == 0 && std::ranges::count(fillers, word) == 0) {
        return {};
      }
    } else if (std::string_view(" -/.,()").find(text[0]) != std::string_view::npos) {
      text.remove_prefix(1);
    } else {
      return {};
    }
  }
  return tokens;
}

std::optional<Date> make_date(Token year, Token month, Token day) {
  if ((year.digits != 2 && year.digits != 4) || month.digits > 2 || day.digits == 0 ||
      day.digits > 2) {
    return {};
  }
  if (year.digits == 2) year.value += year.value < 50 ? 2000 : 1900;
  const auto date = std::chrono::year(year.value) / month.value / day.value;
  if (!date.ok()) return {};
  return Date(date);
}

std::optional<Date> from_packed(std::int64_t digits) {
  const auto packed = static_cast<int>(digits);
  return make_date({packed / 10000, 4}, {packed / 100 % 100, 2}, {packed % 100, 2});
}

/// A lone number, whose kind shows in its length: 20210104 with or without a time, a spreadsheet's
/// count of days, or Unix time in seconds or their thousandths, millionths or billionths.
std::optional<Date> from_number(std::string_view text) {
  const std::string_view digits = take_while(text, is_digit);
  const bool fraction = text.starts_with('.') || text.starts_with(',');
  if (fraction) text.remove_prefix(1);
  take_while(text, is_digit);
  if (!text.empty()) return {};
  const auto first = [&](std::size_t count) {
    std::int64_t value = 0;
    std::from_chars(digits.data(), digits.data() + count, value);
    return value;
  };
  const std::size_t length = digits.size();
  if (length == 5) {
    const Date date = Date(std::chrono::year(1899) / 12 / 30) + std::chrono::days(first(5));
    return date < Date(std::chrono::year(2100) / 1 / 1) ? std::optional(date) : std::nullopt;
  }
  const bool with_time = (length == 10 || length == 12 || length == 14) && !fraction &&
                         (first(2) == 19 || first(2) == 20) && first(10) % 100 < 24;
  if (const auto date = length == 8 || with_time ? from_packed(first(8)) : std::nullopt)
    return date;
  if (length < 9 || length > 19 || length % 3 == 2) return {};
  const std::chrono::seconds time(first(9 + length % 3));
  return Date(std::chrono::floor<std::chrono::days>(time));
}

DateReadings read_bare(std::string_view text) {
  if (const auto date = from_number(text)) return {date, date};
  const std::vector<Token> tokens = tokens_of(text);
  if (tokens.size() == 1 && tokens[0].digits == 8)
    return {from_packed(tokens[0].value), from_packed(tokens[0].value)};
  if (tokens.size() != 3) return {};
  const auto certain = [](std::optional<Date> date) { return DateReadings{date, date}; };
  if (tokens[0].digits == 4) return certain(make_date(tokens[0], tokens[1], tokens[2]));
  const auto day_first = make_date(tokens[2], tokens[1], tokens[0]);
  const auto month_first = make_date(tokens[2], tokens[0], tokens[1]);
  if (tokens[0].digits == 0) return certain(month_first);
  if (tokens[1].digits == 0) return certain(day_first);
  return {day_first, month_first};
}

}  // namespace

DateReadings read_date(std::string_view text) {
  constexpr std::size_t longest = 200;
  if (text.size() > longest) return {};
  if (const DateReadings bare = read_bare(text); bare.day_first || bare.month_first) return bare;
  const std::string plain = caseless(text);
  return read_bare(without_notes(plain));
}

std::optional<Date> read_iso_date(std::string_view text) {
  const auto date = read_date(text).day_first;
  return date && iso(*date) == text ? date : std::nullopt;
}

std::string iso(Date date) {
  const std::chrono::year_month_day day(date);
  return fmt::format("{:04}-{:02}-{:02}", static_cast<int>(day.year()),
                     static_cast<unsigned>(day.month()), static_cast<unsigned>(day.day()));
}

}  // namespace shingle::io
