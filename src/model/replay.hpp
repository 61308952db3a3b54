// How many observations each target of a run has seen.
#pragma once

#include <cstddef>
#include <optional>

#include <shingle/detail/target.hpp>
#include <shingle/options.hpp>

namespace shingle {

/// For the first target. A replay that the data cannot support is an InputError.
[[nodiscard]] std::size_t first_revealed(const detail::Source& source,
                                         const std::optional<Replay>& replay);

/// For the target after the one with `revealed`. Batches with no observations are skipped.
[[nodiscard]] std::size_t next_revealed(const detail::Source& source,
                                        const std::optional<Replay>& replay, std::size_t revealed);

}  // namespace shingle
