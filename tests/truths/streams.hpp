// Chains of targets with exact answers, all on simulated data. No model here has a since().
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "truths/runs.hpp"

namespace shingle::test {

/// One target of a chain.
struct Episode {
  std::vector<Parameter> parameters;
  /// It fills the gradient, unless that is empty.
  std::function<double(View x, MutableView gradient)> density;
  std::vector<double> means;
  double log_evidence = 0;
  /// The exact posterior distribution function of one variable, reported as `level`.
  std::function<double(View x)> level;
};

/// Its probability is 0.01 on every target.
inline constexpr const char* tail_event = "level>0.99";

struct Stream {
  std::string name;
  bool gradient;
  /// The seed is that of the data.
  std::function<Episode(std::uint64_t seed, std::size_t batch)> episode;
  /// Set if a map takes each target onto the next. Its predictive densities then err only by
  /// rounding.
  bool exactly_mapped = false;
};

[[nodiscard]] const std::vector<Stream>& streams();

/// The results of the first target and of so many batches, as far as they are met. The options'
/// seed also makes the data.
[[nodiscard]] std::vector<Result> follow_stream(const Stream& stream, std::size_t batches,
                                                Options options);

/// A fresh run on the target after so many batches.
[[nodiscard]] Result start_stream(const Stream& stream, std::uint64_t seed, std::int64_t batches);

}  // namespace shingle::test
