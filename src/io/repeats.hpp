// Recognises the rows of an update's file that the run has taken in already.
#pragma once

#include <vector>

#include <shingle/inputs.hpp>

namespace shingle::io {

/// A struct, so that Table can befriend it.
struct Repeats {
  /// The rows of the k-th file that the files before it hold.
  [[nodiscard]] static std::vector<std::size_t> find(Inputs inputs, std::size_t k);
};

}  // namespace shingle::io
