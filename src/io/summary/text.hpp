#pragma once

#include <string>

#include <shingle/result.hpp>

namespace shingle::report {

/// The verdict, the warnings and the tables, in at most 100 columns. Long tables are cut unless
/// `all`.
[[nodiscard]] std::string result_text(const Result& result, bool all = false);

}  // namespace shingle::report
