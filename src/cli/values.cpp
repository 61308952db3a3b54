#include "cli/values.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "io/dates.hpp"
#include "io/text.hpp"

namespace shingle::cli {
namespace {

InputError misread(std::string_view flag, std::string_view text, std::string_view expected) {
  return InputError{fmt::format("{}: {} is not {}", flag, io::quote(text), expected)};
}

std::optional<std::int64_t> to_count(std::string_view text) {
  const double value = io::to_number(text).value_or(-1);
  if (value < 0 || value > 1e15 || value != std::floor(value)) return {};
  return static_cast<std::int64_t>(value);
}

}  // namespace

double read_real(std::string_view flag, std::string_view text) {
  if (const auto value = io::to_number(text); value && std::isfinite(*value)) return *value;
  throw misread(flag, text, "a number");
}

std::int64_t read_count(std::string_view flag, std::string_view text) {
  if (const auto count = to_count(text)) return *count;
  throw misread(flag, text, "a whole number from 0 to 1e15");
}

std::uint64_t read_seed(std::string_view text) {
  std::uint64_t seed = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), seed);
  if (error != std::errc() || end != text.end())
    throw misread("--seed", text, "a whole number from 0 to 2^64 - 1");
  return seed;
}

Date read_date(std::string_view flag, std::string_view text) {
  if (const auto date = io::read_iso_date(text)) return *date;
  throw misread(flag, text, "a date such as 2012-07-01");
}

decltype(Replay::from) read_from(std::string_view text) {
  if (const auto count = to_count(text)) return static_cast<std::size_t>(*count);
  if (const auto date = io::read_iso_date(text)) return *date;
  throw misread("--from", text, "a date such as 2012-07-01, or a number of observations");
}

decltype(Replay::every) read_every(std::string_view text) {
  const bool days = text.ends_with('d');
  const auto count = to_count(text.substr(0, text.size() - (days ? 1 : 0)));
  if (!count || (days && *count > 1'000'000))
    throw misread("--every", text, "a number of days such as 7d, or of observations");
  if (days) return std::chrono::days(*count);
  return static_cast<std::size_t>(*count);
}

DateOrder read_date_order(std::string_view text) {
  if (text == "dmy") return DateOrder::day_first;
  if (text == "mdy") return DateOrder::month_first;
  throw misread("--date-order", text, "dmy or mdy");
}

std::pair<std::string, std::string> read_column(std::string_view text) {
  const std::size_t equals = text.find('=');
  if (equals == 0 || equals >= text.size() - 1) throw misread("--column", text, "ROLE=NAME");
  return {std::string(text.substr(0, equals)), std::string(text.substr(equals + 1))};
}

}  // namespace shingle::cli
