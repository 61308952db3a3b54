#include "frontends/command/values.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "base/dates.hpp"
#include "base/text.hpp"
#include "engine/layouts/table.hpp"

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

Axis read_axis(std::string_view spec) {
  const std::size_t equals = spec.rfind('=');
  if (equals == std::string_view::npos) {
    throw InputError(
        fmt::format("--cover: cannot read {}; expected {} "
                    "or intervals such as 'x[1]=-inf:3.55,3.45:inf'",
                    io::quote(spec), engine::cover_words()));
  }
  Axis axis{std::string(io::trim(spec.substr(0, equals))), {}};
  for (const std::string_view piece : io::split(spec.substr(equals + 1), ',')) {
    axis.intervals.push_back(read_interval("--cover", piece));
  }
  return axis;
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

Interval read_interval(std::string_view flag, std::string_view text) {
  const auto ends = io::split(text, ':');
  const auto lower = io::to_number(ends.front());
  const auto upper = io::to_number(ends.back());
  if (ends.size() != 2 || !lower || !upper || *lower > *upper) {
    throw misread(flag, text, "an interval LO:HI with LO at most HI");
  }
  return {*lower, *upper};
}

Cover read_cover(const std::vector<std::string>& specs) {
  if (specs.empty()) return {};
  const std::string_view only = specs.size() == 1 ? std::string_view(specs[0]) : std::string_view();
  const std::string_view word = only.substr(0, std::min(only.find(':'), only.size()) + 1);
  if (const auto kind = engine::cover_named(word)) {
    const auto parts = to_count(only.substr(word.size())).value_or(0);
    return {.kind = *kind, .parts = static_cast<std::size_t>(parts)};
  }
  Cover cover{.kind = Cover::Kind::grid};
  for (const std::string& spec : specs) cover.axes.push_back(read_axis(spec));
  return cover;
}

}  // namespace shingle::cli
