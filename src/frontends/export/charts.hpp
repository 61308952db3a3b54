// The report's charts. Each function returns HTML, which is empty if the run has nothing to show
// there.
#pragma once

#include <span>
#include <string>

#include "engine/coordinator/observer.hpp"
#include "frontends/export/plot.hpp"
#include "models/hidden_path.hpp"

namespace shingle::exports {

using History = std::span<const engine::Record>;

inline constexpr std::size_t most_charted = 12;

[[nodiscard]] std::string marginals(const Result& result);
[[nodiscard]] std::string traces(const Result& result);
[[nodiscard]] std::string cover_charts(const Result& result);
[[nodiscard]] std::string rare_event_charts(const Result& result);
[[nodiscard]] std::string rank_heat_map(const Result& result);

[[nodiscard]] std::string title_race(History history);
[[nodiscard]] std::string estimates_over_time(History history);
[[nodiscard]] std::string predictive_charts(History history);
[[nodiscard]] std::string path_charts(const models::HiddenPath& path);
[[nodiscard]] std::string control_charts(History history, const Control& control);

/// The Kaplan-Meier estimate of the share of samples still held after each number of batches.
[[nodiscard]] std::vector<double> survival(History history);

}  // namespace shingle::exports
