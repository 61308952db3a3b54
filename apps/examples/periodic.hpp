// The frequency of a periodic signal that is observed about once a night. Observations a whole day
// apart cannot tell f from 1 - f or 1 + f, so these aliases compete until the hours of observation
// vary enough.
#pragma once

#include <cmath>
#include <numbers>
#include <vector>

#include <shingle/inputs.hpp>
#include <shingle/model.hpp>

/// y = a sin(2 pi f t) + b cos(2 pi f t) + noise, with a, b and the noise standard normal and f
/// uniform. The amplitudes are integrated out. Every constant is kept, so the run's evidence is the
/// model's.
class Periodic {
 public:
  static constexpr shingle::Interval frequencies{0.05, 1.95};

  Periodic(std::vector<double> times, std::vector<double> values)
      : times_(std::move(times)), values_(std::move(values)) {}
  explicit Periodic(const shingle::Data& data) : Periodic(data.numbers("t"), data.numbers("y")) {}

  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static std::vector<shingle::Parameter> parameters() {
    return {{"frequency", frequencies}};
  }

  [[nodiscard]] double log_density(shingle::View x) const {
    if (!frequencies.contains(x[0])) return -shingle::infinity;
    double ss = 1;
    double cc = 1;
    double sc = 0;
    double sy = 0;
    double cy = 0;
    double constant = -std::log(frequencies.upper - frequencies.lower);
    for (std::size_t i = 0; i < times_.size(); ++i) {
      const double s = std::sin(2 * std::numbers::pi * x[0] * times_[i]);
      const double c = std::cos(2 * std::numbers::pi * x[0] * times_[i]);
      ss += s * s;
      cc += c * c;
      sc += s * c;
      sy += s * values_[i];
      cy += c * values_[i];
      constant -= (values_[i] * values_[i] + std::log(2 * std::numbers::pi)) / 2;
    }
    const double determinant = ss * cc - sc * sc;
    const double explained = (cc * sy * sy - 2 * sc * sy * cy + ss * cy * cy) / determinant;
    return constant + (explained - std::log(determinant)) / 2;
  }

 private:
  std::vector<double> times_;
  std::vector<double> values_;
};
