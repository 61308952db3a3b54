#pragma once

#include <string>
#include <vector>

#include "engine/coordinator/observer.hpp"

namespace shingle::exports {

struct StoredRun {
  Result result;
  std::vector<engine::Record> history;
  Control control;
};

/// One HTML page that refers to nothing outside itself.
[[nodiscard]] std::string report_page(const StoredRun& run);

}  // namespace shingle::exports
