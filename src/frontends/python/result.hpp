#pragma once

#include <shingle/result.hpp>

#include "frontends/python/objects.hpp"

namespace shingle::python {

/// The arguments of Result in shingle/_result.py. `history` holds lines of history.jsonl.
[[nodiscard]] nb::dict result_fields(const Result& result, const std::vector<std::string>& history);

}  // namespace shingle::python
