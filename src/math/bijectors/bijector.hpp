// One-to-one maps of a point, in place, that can be chained.
#pragma once

#include <concepts>
#include <span>

#include <shingle/types.hpp>

namespace shingle::bijectors {

/// Both ways return the log of the forward map's Jacobian.
template <class Map>
concept Bijector = requires(const Map& map, MutableView point) {
  { map.forward(point) } -> std::same_as<double>;
  { map.inverse(point) } -> std::same_as<double>;
};

template <Bijector First, Bijector Second>
struct Chain {
  First first;
  Second second;

  double forward(MutableView point) const {
    const double log_jacobian = first.forward(point);
    return log_jacobian + second.forward(point);
  }
  double inverse(MutableView point) const {
    const double log_jacobian = second.inverse(point);
    return log_jacobian + first.inverse(point);
  }
};

/// The one and then the other.
template <Bijector First, Bijector Second>
[[nodiscard]] Chain<First, Second> operator|(First first, Second second) {
  return {first, second};
}

/// centre + root * point. The root is lower triangular, by columns; empty for the identity.
struct Affine {
  View centre;
  View root;

  double forward(MutableView point) const;
  double inverse(MutableView point) const;
};

/// For each coordinate a rising, piecewise linear function, whose end pieces go on.
struct Piecewise {
  View knots;
  /// Each coordinate's values at all the knots; empty for the identity.
  View tables;

  double forward(MutableView point) const;
  double inverse(MutableView point) const;
};

/// For some coordinates, from the probit of a share to its logit.
struct ProbitToLogit {
  std::span<const std::size_t> coordinates;

  double forward(MutableView point) const;
  double inverse(MutableView point) const;
};

[[nodiscard]] double probit_of(double logit);

}  // namespace shingle::bijectors
