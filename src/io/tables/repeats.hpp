// Recognises the rows of an update's file that the run has taken in already. Equal rows can be
// separate observations, so being equal is never enough.
#pragma once

#include <span>
#include <string>
#include <vector>

#include <shingle/inputs.hpp>

namespace shingle::io {

/// Each file with all its rows.
[[nodiscard]] std::vector<Table> whole_tables(const Inputs& inputs);

[[nodiscard]] std::vector<std::size_t> first_rows(std::size_t count);
/// `rows` must be in order.
[[nodiscard]] Table without_rows(const Table& table, std::span<const std::size_t> rows);

[[nodiscard]] bool begins_with(const Table& later, const Table& earlier);

/// Each list is in order.
struct Repeats {
  /// The file begins with earlier ones, or an id or a time identifies these rows.
  std::vector<std::size_t> certain = {};
  /// These may be repeats of rows in the file `like`, and nothing says whether they are.
  std::vector<std::size_t> doubtful = {};
  /// A row that has the id of one in that file, but other values.
  std::optional<std::size_t> clash = {};
  /// A column of times that are written in another form in that file, and so cannot be compared.
  std::optional<std::size_t> unlike_times = {};
  std::string like = {};
};

/// Of the last of these files, whose whole tables are given. Its recorded repeats are among the
/// certain ones.
[[nodiscard]] Repeats find_repeats(std::span<const DataFile> files, std::span<const Table> whole);

}  // namespace shingle::io
