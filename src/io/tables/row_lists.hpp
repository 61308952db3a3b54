// Compares lists of rows, each row known by its hash.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace shingle::io {

using RowList = std::span<const std::uint64_t>;

/// The hash of a row, from that of its cells so far and of the next one.
[[nodiscard]] std::uint64_t joined(std::uint64_t so_far, std::uint64_t cell);

/// One hash for each run of equal rows.
[[nodiscard]] std::vector<std::uint64_t> runs_in(RowList rows);

/// How many of the earlier rows are gone or changed. Where most rows have equals, other data would
/// hold them all by chance, so they must also have kept their order.
[[nodiscard]] std::size_t rows_lost(RowList earlier, RowList later);

/// Whether the lists have more in common than separate observations would by chance. `measured`
/// says that the rows hold measurements, which are seldom equal.
[[nodiscard]] bool look_alike(RowList earlier, RowList later, bool measured);

}  // namespace shingle::io
