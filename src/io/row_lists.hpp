// Compares lists of rows, each row known by its hash.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace shingle::io {

using RowList = std::span<const std::uint64_t>;

/// The hash of a row, from that of its cells so far and of the next one.
[[nodiscard]] std::uint64_t joined(std::uint64_t so_far, std::uint64_t cell);

/// The most rows from the start of `head` that stand together anywhere in `text`.
[[nodiscard]] std::size_t longest_match(RowList head, RowList text);

/// How many of the earlier rows are gone or changed. Where most rows have equals, other data would
/// hold them all by chance, so they must also have kept their order.
[[nodiscard]] std::size_t rows_lost(RowList earlier, RowList later);

/// Whether the lists have more in common than separate observations would by chance.
[[nodiscard]] bool look_alike(RowList earlier, RowList later);

}  // namespace shingle::io
