// Numbers and verdicts in words, the same in the terminal and in the report.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <shingle/result.hpp>

namespace shingle::report {

/// The first row holds the headings, and the first column names.
using Cells = std::vector<std::vector<std::string>>;

/// With as many digits as `error` makes meaningful; "-" if not known.
[[nodiscard]] std::string figure(std::optional<double> value, std::optional<double> error = {});
/// A count with its thousands grouped.
[[nodiscard]] std::string grouped(std::int64_t count);

/// Whether an estimate of this name is the probability of an event that the user asked for.
[[nodiscard]] inline bool is_event(std::string_view name) { return name.starts_with("P("); }

[[nodiscard]] std::string verdict(Status status);
/// Sizes and effort, a sentence each.
[[nodiscard]] std::vector<std::string> effort(const Result& result);

/// Events come first if there are more than `most` estimates. A forecast's ranks are left out.
[[nodiscard]] Cells estimate_cells(const Result& result, std::size_t most);
[[nodiscard]] Cells part_cells(const Result& result, std::size_t most);
/// Each piece of each rare event, with the variables that are furthest from usual there.
[[nodiscard]] Cells piece_cells(const Result& result, std::size_t most);
/// Up to so many of those, as places among the estimates.
[[nodiscard]] std::vector<std::size_t> telling_variables(const Result& result,
                                                         std::span<const Piece> pieces,
                                                         std::size_t most);
/// Just the headings if the run is no league forecast.
[[nodiscard]] Cells forecast_cells(const Result& result);

}  // namespace shingle::report
