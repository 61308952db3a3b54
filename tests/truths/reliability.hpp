// Problems of structural reliability, with exact answers. The event is g < 0.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "truths/runs.hpp"

namespace shingle::test {

/// A model that counts the calls of its limit state, in all its copies together.
struct Structure : Plain {
  std::function<double(View)> limit_state;
  std::shared_ptr<std::int64_t> calls = std::make_shared<std::int64_t>();

  [[nodiscard]] static std::vector<Quantity> quantities() { return {{"g"}}; }
  void derive(View x, MutableView out, Rng& /*rng*/) const {
    ++*calls;
    out[0] = limit_state(x);
  }
};

/// The same, where only the limit state counts as costly.
struct CostlyStructure : Structure {
  [[nodiscard]] static bool cheap_density() { return true; }
};

/// With independent standard normal inputs.
[[nodiscard]] Structure normal_structure(std::size_t dimension, std::function<double(View)> g);

struct Reliability {
  std::string name;
  Structure model;
  double probability = 0;
};

/// Those of the benchmark. The ones with numbers are from the TNO challenge (Rozsas and Slobbe,
/// 2019), and the four branches from Waarts (2000).
[[nodiscard]] const std::vector<Reliability>& reliability_problems();
/// Others of those kinds, many with inputs that are not normal.
[[nodiscard]] const std::vector<Reliability>& further_reliability_problems();
[[nodiscard]] const Reliability& reliability(const std::string& name);

struct Failures {
  Result result;
  std::int64_t calls_of_g = 0;
};

/// To a relative error of 10%, unless the options say otherwise.
[[nodiscard]] Failures weigh_failure(Structure model, Options options, bool cheap_density = false);

}  // namespace shingle::test
