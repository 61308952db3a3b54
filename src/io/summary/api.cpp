#include <shingle/run.hpp>

#include <iostream>

#include "io/summary/summary.hpp"
#include "io/summary/text.hpp"

namespace shingle {

void print(const Result& result) {
  if (result.coordinator) std::cout << report::result_text(result) << std::flush;
}

std::string to_json(const Result& result) { return report::summary_json(result); }

}  // namespace shingle
