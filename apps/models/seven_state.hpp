#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include <shingle/config.hpp>
#include <shingle/kernel.hpp>
#include <shingle/model.hpp>

namespace shingle::models {

/// The stationary law of Hallgren and Koski's matrix (5), whose state 4 is a bottleneck.
class SevenState {
 public:
  static constexpr std::size_t states = 7;

  explicit SevenState(const Config& config);

  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static std::vector<Parameter> parameters();
  [[nodiscard]] double log_density(View x) const;
  [[nodiscard]] static std::vector<Outcome> outcomes();
  static void simulate(View x, std::span<std::uint16_t> outcomes, Rng& rng);
  [[nodiscard]] std::vector<KernelChoice> kernels() const;

 private:
  using Row = std::array<double, states>;

  std::array<Row, states> moves_{};
  Row log_mass_{};
};

}  // namespace shingle::models
