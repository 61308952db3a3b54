#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::engine {

/// The values of a block's samples, a row for each. Wide rows lie in a scratch file, since a few
/// thousand of them would fill the memory, and deriving them again would cost calls of the model.
class Rows {
 public:
  [[nodiscard]] static constexpr bool are_wide(std::size_t width) { return width > 4096; }

  Rows() = default;
  Rows(std::size_t count, std::size_t width);

  /// Each must be set before it is read.
  void set(std::size_t row, View values);
  /// The view may be of `buffer`.
  [[nodiscard]] View row(std::size_t row, std::vector<double>& buffer) const {
    return extent_ ? read(row, buffer) : View(held_).subspan(row * width_, width_);
  }
  [[nodiscard]] double at(std::size_t row, std::size_t column) const;

 private:
  class Extent;

  [[nodiscard]] View read(std::size_t row, std::vector<double>& buffer) const;

  std::size_t width_ = 0;
  std::vector<double> held_;
  std::shared_ptr<const Extent> extent_;
};

}  // namespace shingle::engine
