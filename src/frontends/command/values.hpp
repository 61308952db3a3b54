// Reads the values of flags. Each error starts with the flag's name.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <shingle/options.hpp>
#include <shingle/table.hpp>

namespace shingle::cli {

[[nodiscard]] double read_real(std::string_view flag, std::string_view text);
/// Whole and not negative; 2e7 is one.
[[nodiscard]] std::int64_t read_count(std::string_view flag, std::string_view text);
[[nodiscard]] std::uint64_t read_seed(std::string_view text);
[[nodiscard]] Date read_date(std::string_view flag, std::string_view text);
[[nodiscard]] decltype(Replay::from) read_from(std::string_view text);
[[nodiscard]] decltype(Replay::every) read_every(std::string_view text);
[[nodiscard]] DateOrder read_date_order(std::string_view text);
[[nodiscard]] std::pair<std::string, std::string> read_column(std::string_view text);
[[nodiscard]] Interval read_interval(std::string_view flag, std::string_view text);
/// All the values of --cover.
[[nodiscard]] Cover read_cover(const std::vector<std::string>& specs);

}  // namespace shingle::cli
