// The constants and observations of a linear Gaussian state-space model.
#pragma once

#include <vector>

#include <shingle/inputs.hpp>

#include "models/matrices.hpp"

namespace shingle::linear_gaussian {

struct Observation {
  /// From 0.
  Eigen::Index time;
  double value;
  double variance;
  std::vector<double> loadings;
  std::optional<Date> date;
  friend bool operator==(const Observation&, const Observation&) = default;
};

struct Series {
  explicit Series(const Inputs& inputs);

  [[nodiscard]] std::size_t size() const { return observations.size(); }
  [[nodiscard]] std::optional<Date> date(std::size_t i) const { return observations[i].date; }
  [[nodiscard]] std::vector<std::string> remarks() const;
  bool operator==(const Series& other) const { return observations == other.observations; }

  Eigen::MatrixXd transition;
  Eigen::MatrixXd noise_root;
  Eigen::MatrixXd noise_precision;
  /// Of the state at t = 1, before any data.
  Eigen::VectorXd first_mean;
  Eigen::MatrixXd first_precision;
  /// By time, or by date if they have dates.
  std::vector<Observation> observations;
};

/// Lau and Gandy's experiment, simulated: 20 components, and 380 observations at each of 7 times.
[[nodiscard]] Inputs example();

}  // namespace shingle::linear_gaussian
