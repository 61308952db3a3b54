// The periodic example, with its exact answers by quadrature.
#pragma once

#include <array>
#include <vector>

#include <shingle/options.hpp>

#include "base/files.hpp"
#include "examples/periodic.hpp"

namespace shingle::test {

inline const std::vector<std::string> alias_events = {"frequency<0.5", "frequency<1",
                                                      "frequency<1.5"};

inline Inputs periodic_inputs() {
  return {
      .files = {io::read_data_file(SHINGLE_SOURCE_DIR "/apps/examples/periodic-simulated.csv")}};
}

struct Aliases {
  /// The probabilities of `alias_events`.
  std::array<double, 3> below{};
  double log_evidence = 0;
};

inline Aliases exact_aliases(std::size_t observations) {
  const Periodic model(Data(periodic_inputs()).first(observations));
  constexpr int points = 19000;
  constexpr double width = 1e-4;
  Aliases exact;
  double total = 0;
  for (int i = 0; i < points; ++i) {
    const double frequency = Periodic::frequencies.lower + (i + 0.5) * width;
    const double mass = width * std::exp(model.log_density({&frequency, 1}));
    total += mass;
    for (auto k = static_cast<std::size_t>(2 * frequency); k < 3; ++k) exact.below[k] += mass;
  }
  for (double& mass : exact.below) mass /= total;
  exact.log_evidence = std::log(total);
  return exact;
}

}  // namespace shingle::test
