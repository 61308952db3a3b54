// Values of any size, each with its checksum. SQLite holds at most a gigabyte in a row, so a large
// one is cut into the table `pieces`.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "store/sqlite.hpp"

namespace shingle::store {

/// What goes into a value's column and the checksum's after it.
struct Stowed {
  /// Empty if the value is in pieces.
  std::string_view content;
  /// The CRC-32, and above its 32 bits the number of any pieces' owner.
  std::int64_t checksum;
};

/// `between` is called after each piece.
[[nodiscard]] Stowed stow(const Connection& db, std::string_view bytes,
                          const std::function<void()>& between = {});

/// Deletes the pieces of the values that are gone.
void sweep_pieces(const Connection& db);

/// The value in a column of a row, which the next column holds the checksum of.
class Value {
 public:
  /// `what` names it if it is damaged.
  Value(const Connection& db, const Query& row, int column, std::string what)
      : db_(db),
        content_(row.bytes(column)),
        checksum_(row.integer(column + 1)),
        what_(std::move(what)) {}

  void verify() const;
  void copy_to(std::span<std::byte> room) const;
  [[nodiscard]] std::string text() const;
  template <class Number>
  void read(std::vector<Number>& numbers) const {
    numbers.resize(size() / sizeof(Number));
    copy_to(std::as_writable_bytes(std::span(numbers)));
  }

 private:
  [[nodiscard]] std::size_t size() const;
  void for_each_piece(const std::function<void(std::string_view)>& take) const;

  const Connection& db_;
  std::string_view content_;
  std::int64_t checksum_;
  std::string what_;
};

}  // namespace shingle::store
