// The variance of a weighted sum over chains, from the sums of its residuals in batches.
#pragma once

#include <cstddef>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::stats {

/// Sums over the batches of one or more chains. Each batch contributes its square and twice its
/// product with the batch before it in the same chain. That product restores the covariance which
/// plain batch means lose at the joins, so batches can be short and many.
struct BatchSums {
  /// For each quantity: squared batch sums, products of neighbours, and squared chain sums.
  std::vector<double> squares;
  std::vector<double> neighbours;
  std::vector<double> chain_squares;
  /// The same pattern for the batches' weights and their squared weights, which says how much
  /// information the batches hold.
  double weight = 0;
  double weight_pattern = 0;
  double chain_weight_squares = 0;
  double power = 0;
  double power_pattern = 0;

  BatchSums& operator+=(const BatchSums& other);

  /// The variance of the sum of residuals, which were taken about the mean of all these batches.
  [[nodiscard]] double variance(std::size_t quantity) const;
  /// The same from whole chains alone: noisy, but right whatever the autocorrelation.
  [[nodiscard]] double variance_between_chains(std::size_t quantity) const;
  /// Satterthwaite's degrees of freedom of variance().
  [[nodiscard]] double degrees() const;
};

/// Builds one chain's BatchSums.
class BatchAccumulator {
 public:
  explicit BatchAccumulator(std::size_t quantities);

  /// `residuals` are a batch's sums of weight times residual; `power` is its sum of squared
  /// weights.
  void add(View residuals, double weight, double power);
  [[nodiscard]] BatchSums finish() &&;

 private:
  BatchSums sums_;
  std::vector<double> previous_;
  double previous_weight_ = 0;
  double previous_power_ = 0;
};

}  // namespace shingle::stats
