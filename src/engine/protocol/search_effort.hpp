#pragma once

#include <shingle/result.hpp>

#include "base/fields.hpp"

namespace shingle {

SHINGLE_FIELDS(SearchEffort, probes, optimisations, smallest_basin);

}  // namespace shingle
