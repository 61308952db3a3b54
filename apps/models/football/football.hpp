// Lau and Gandy's model of a football league.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <shingle/kernel.hpp>
#include <shingle/model.hpp>

#include "models/football/simulator.hpp"
#include "models/football/sketch.hpp"

namespace shingle::football {

class Football {
 public:
  using Dataset = League;

  Football(const League& league, std::size_t revealed);

  [[nodiscard]] std::size_t dimension() const { return posterior_.dimension(); }
  [[nodiscard]] double log_density(View x) const { return posterior_.log_density(x); }
  [[nodiscard]] std::vector<Parameter> parameters() const;
  void start(MutableView x, Rng& rng) const;
  [[nodiscard]] std::vector<Quantity> quantities() const;
  void derive(View x, MutableView strengths, Rng& rng) const;
  [[nodiscard]] std::vector<Outcome> outcomes() const;
  void simulate(View states, std::span<std::uint16_t> ranks, Rng& rng) const {
    simulator_(states, ranks, rng);
  }
  [[nodiscard]] std::vector<KernelChoice> kernels() const;
  [[nodiscard]] Change since(const Football& earlier) const;
  [[nodiscard]] std::vector<std::string> warnings() const;
  [[nodiscard]] static double default_accuracy() { return 0.0125; }

 private:
  [[nodiscard]] const Season& forecast() const { return *posterior_.terms().back().season; }

  const League& league_;
  Posterior posterior_;
  Sketch sketch_;
  Simulator simulator_;
};

/// The results of a simulated league, as a table. Its last season is half played.
[[nodiscard]] std::string example_results();

}  // namespace shingle::football
