// The likeliest hidden path of the volatility model, and a normal approximation about it.
#pragma once

#include <optional>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::volatility {

struct Theta {
  double phi;
  double beta;
  double rho;
  double sigma;
};

/// One day of the path. Energies are negative log densities.
struct Knot {
  double state = 0;
  double shock = 0;
  /// The return over its volatility.
  double standardised = 0;
  /// The best shock is shock + step + gain * (the state of the day before, less its knot's).
  double step = 0;
  double gain = 0;
  /// The first two derivatives by the state of the least energy of all later days.
  double slope = 0;
  double curvature = 0;
};

class Smoother {
 public:
  /// A knot for the state before the returns, which is `start` or else stationary, and one for each
  /// return. They are valid until the next call.
  [[nodiscard]] std::span<const Knot> fit(const Theta& theta, View returns,
                                          std::optional<double> start);

 private:
  std::vector<Knot> path_;
  std::vector<Knot> trial_;
};

}  // namespace shingle::volatility
