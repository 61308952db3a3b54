#include "io/dates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <vector>

#include "io/text.hpp"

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

}  // namespace

DateReadings read_date(std::string_view text) {
  std::vector<Token> tokens = tokens_of(text);
  if (tokens.size() == 1 && tokens[0].digits == 8) {
    const int packed = tokens[0].value;
    tokens = {{packed / 10000, 4}, {packed / 100 % 100, 2}, {packed % 100, 2}};
  }
  if (tokens.size() != 3) return {};
  const auto certain = [](std::optional<Date> date) { return DateReadings{date, date}; };
  if (tokens[0].digits == 4) return certain(make_date(tokens[0], tokens[1], tokens[2]));
  const auto day_first = make_date(tokens[2], tokens[1], tokens[0]);
  const auto month_first = make_date(tokens[2], tokens[0], tokens[1]);
  if (tokens[0].digits == 0) return certain(month_first);
  if (tokens[1].digits == 0) return certain(day_first);
  return {day_first, month_first};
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
