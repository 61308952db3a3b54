#pragma once

#include <string>
#include <vector>

#include "engine/coordinator/observer.hpp"
#include "models/hidden_path.hpp"

namespace shingle::exports {

struct StoredRun {
  Result result;
  std::vector<engine::Record> history;
  Control control;
  models::HiddenPath path;
};

/// One HTML page that refers to nothing outside itself.
[[nodiscard]] std::string report_page(const StoredRun& run);

}  // namespace shingle::exports
