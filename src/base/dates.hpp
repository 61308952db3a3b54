// Dates as people write them.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include <shingle/types.hpp>

namespace shingle::io {

/// What a date means under each order of day and month. A spelling that leaves no doubt, such as
/// 2012-08-18 or "Sat Aug 18 2012", gives the same date twice.
struct DateReadings {
  std::optional<Date> day_first;
  std::optional<Date> month_first;
};

/// A time of day or a note is passed over. Two-digit years run from 1950 to 2049. Unix time is in
/// UTC, and a spreadsheet's days count from 1900.
[[nodiscard]] DateReadings read_date(std::string_view text);

/// YYYY-MM-DD and nothing else.
[[nodiscard]] std::optional<Date> read_iso_date(std::string_view text);

[[nodiscard]] std::string iso(Date date);

}  // namespace shingle::io
