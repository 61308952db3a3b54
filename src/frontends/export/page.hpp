#pragma once

#include <string>
#include <vector>

#include <shingle/options.hpp>
#include "engine/coordinator/observer.hpp"
#include "models/hidden_path.hpp"

namespace shingle::exports {

struct StoredRun {
  Result result;
  std::vector<engine::Record> history;
  Control control;
  models::HiddenPath path;
};

/// The verdict and the tables, with no style of their own, for a notebook.
[[nodiscard]] std::string result_html(const Result& result);

/// One HTML page that refers to nothing outside itself.
[[nodiscard]] std::string report_page(const StoredRun& run);

}  // namespace shingle::exports
