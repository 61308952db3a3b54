// Brings the records of an older format up to date. That happens in memory, as they are read: the
// file changes only with its next checkpoint, in that one transaction.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "store/records.hpp"

namespace shingle::store {

inline constexpr std::int64_t newest_format = 3;

/// The JSON of a run's `state` in the newest format, from that and its `job` in an older one.
/// Throws a std::exception if they are not of that format.
[[nodiscard]] std::string migrated_state(std::int64_t format, std::string_view state,
                                         std::string_view job);

/// So that they give the rows that the stored samples are for.
[[nodiscard]] Inputs migrated_inputs(std::int64_t format, Inputs inputs);

/// The JSON of a `fingerprint`, from that of the `witness` of formats 1 and 2. It throws likewise.
[[nodiscard]] std::string migrated_fingerprint(std::string_view witness);

}  // namespace shingle::store
