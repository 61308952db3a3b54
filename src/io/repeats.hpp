// Recognises the rows of an update's file that the run has taken in already.
#pragma once

#include <span>
#include <vector>

#include <shingle/inputs.hpp>

namespace shingle::io {

/// Each file with all its rows.
[[nodiscard]] std::vector<Table> whole_tables(const Inputs& inputs);

/// For each file, the rows that do not count, in order: those that the files before it hold, and
/// those that it has on record as repeats.
[[nodiscard]] std::vector<std::vector<std::size_t>> repeated_rows(std::span<const DataFile> files,
                                                                  std::span<const Table> whole);

}  // namespace shingle::io
