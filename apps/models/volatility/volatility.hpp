// Stochastic volatility with leverage. docs/models.md states the model.
#pragma once

#include <string>
#include <vector>

#include <shingle/model.hpp>

#include "models/volatility/filter.hpp"
#include "models/volatility/prices.hpp"

namespace shingle::volatility {

/// The state is phi, beta, rho, sigma and the latest hidden state.
class Volatility {
 public:
  using Dataset = Prices;

  Volatility(const Prices& prices, std::size_t revealed)
      : priors_(prices.priors()),
        returns_(prices.returns().first(revealed)),
        halts_(prices.halts()),
        leaps_(prices.leaps(revealed)) {}

  [[nodiscard]] static std::size_t dimension() { return 5; }
  [[nodiscard]] std::vector<Parameter> parameters() const;
  [[nodiscard]] double log_prior(View x) const;
  [[nodiscard]] double estimate_log_likelihood(MutableView x, std::size_t particles,
                                               Rng& rng) const;
  void start(MutableView x, Rng& rng) const;
  [[nodiscard]] static std::vector<Quantity> quantities();
  static void derive(View x, MutableView quantities, Rng& rng);
  [[nodiscard]] Change since(const Volatility& earlier) const;
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  const Priors& priors_;
  View returns_;
  std::span<const Halt> halts_;
  std::vector<Leap> leaps_;
  mutable Filter filter_;
};

/// A table of prices simulated from the model, one for each day from 2024-01-01.
[[nodiscard]] std::string simulate_prices(const Theta& theta, std::size_t returns, Rng& rng);

}  // namespace shingle::volatility
