// Numbers as spreadsheets write them.
#pragma once

#include <optional>
#include <string_view>

namespace shingle::io {

/// What a cell means under each decimal mark; the other mark may group thousands.
struct NumberReadings {
  std::optional<double> point;
  std::optional<double> comma;
};

/// Finite numbers only. A currency sign or a footnote at either end is passed over.
[[nodiscard]] NumberReadings read_number(std::string_view text);

/// An empty cell, or a mark such as NA or null.
[[nodiscard]] bool is_missing(std::string_view text);

}  // namespace shingle::io
