// Exact answers for linear Gaussian models, by another method than the sampler's.
#pragma once

#include <vector>

#include <shingle/inputs.hpp>

namespace shingle::test {

struct Smoothed {
  /// Time after time.
  std::vector<double> means;
  std::vector<double> sds;
};

/// The Kalman filter and the smoother of Rauch, Tung and Striebel, on the first rows of the data.
[[nodiscard]] Smoothed smooth(const Inputs& inputs, std::size_t rows);

}  // namespace shingle::test
