// Recognises the rows of an update's file that the run has taken in already.
#pragma once

#include <vector>

#include <shingle/inputs.hpp>

namespace shingle::io {

/// A struct, so that Table can befriend it.
struct Repeats {
  /// The rows of the k-th file that the files before it hold, or that its stored copy left out.
  [[nodiscard]] static std::vector<std::size_t> find(Inputs inputs, std::size_t k,
                                                     const Inputs& stored);
};

}  // namespace shingle::io
