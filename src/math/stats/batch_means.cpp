#include "math/stats/batch_means.hpp"

#include "math/stats/numeric.hpp"

namespace shingle::stats {

BatchSums& BatchSums::operator+=(const BatchSums& other) {
  if (squares.empty()) return *this = other;
  for (std::size_t q = 0; q < squares.size(); ++q) {
    squares[q] += other.squares[q];
    neighbours[q] += other.neighbours[q];
    chain_squares[q] += other.chain_squares[q];
  }
  weight += other.weight;
  weight_pattern += other.weight_pattern;
  chain_weight_squares += other.chain_weight_squares;
  power += other.power;
  power_pattern += other.power_pattern;
  return *this;
}

double BatchSums::variance(std::size_t quantity) const {
  // Noise can drive the sum towards zero; no sampler is trusted to beat independence by so much.
  const double sum = std::max(squares[quantity] + 2 * neighbours[quantity], squares[quantity] / 2);
  return sum / (1 - weight_pattern / square(weight));
}

double BatchSums::variance_between_chains(std::size_t quantity) const {
  return chain_squares[quantity] / (1 - chain_weight_squares / square(weight));
}

double BatchSums::degrees() const { return power > 0 ? square(power) / power_pattern - 1 : 0; }

BatchAccumulator::BatchAccumulator(std::size_t quantities) : previous_(quantities) {
  sums_.squares = sums_.neighbours = sums_.chain_squares = previous_;
}

void BatchAccumulator::add(View residuals, double weight, double power) {
  for (std::size_t q = 0; q < residuals.size(); ++q) {
    const double residual = residuals[q];
    sums_.squares[q] += residual * residual;
    sums_.neighbours[q] += residual * previous_[q];
    sums_.chain_squares[q] += residual;  // squared in finish()
    previous_[q] = residual;
  }
  sums_.weight += weight;
  sums_.weight_pattern += weight * (weight + 2 * previous_weight_);
  sums_.power += power;
  sums_.power_pattern += power * (power + 2 * previous_power_);
  previous_weight_ = weight;
  previous_power_ = power;
}

BatchSums BatchAccumulator::finish() && {
  for (double& total : sums_.chain_squares) total *= total;
  sums_.chain_weight_squares = square(sums_.weight);
  return std::move(sums_);
}

}  // namespace shingle::stats
