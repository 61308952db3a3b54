// summary.json and the lines of history.jsonl. docs/formats.md describes both.
#pragma once

#include <string>
#include <string_view>

#include <shingle/result.hpp>

#include "engine/coordinator/observer.hpp"

namespace shingle::report {

[[nodiscard]] std::string_view name_of(Status status);

[[nodiscard]] std::string summary_json(const Result& result);
/// All but the draws. Text that is no summary is an InputError that names `source`.
[[nodiscard]] Result read_summary(std::string_view json, const std::string& source);

/// Without the line end.
[[nodiscard]] std::string history_line(const engine::Record& record);
[[nodiscard]] engine::Record read_history_line(std::string_view line);

}  // namespace shingle::report
