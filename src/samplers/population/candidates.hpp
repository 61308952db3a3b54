// The draws of all batches so far. Each is weighed against all the proposals together, so that none
// is wasted (Cornuet, Marin, Mira and Robert, 2012).
#pragma once

#include "math/mixtures/cloud.hpp"
#include "samplers/population/proposal.hpp"

namespace shingle::fit {

/// At an inverse temperature beta it stands for reference^(1 - beta) * target^beta.
class Candidates {
 public:
  explicit Candidates(Proposal reference) : reference_(std::move(reference)) {}

  void add(const Proposal& proposal, View points, View log_densities);
  /// Drops the points that have no weight to speak of. Cooling would only lower them further.
  void prune(double beta);

  [[nodiscard]] const Matrix& points() const { return points_; }
  [[nodiscard]] const Column& log_densities() const { return targets_; }
  /// The largest is 1.
  [[nodiscard]] Column weights(double beta) const;
  /// The furthest that it can go from `beta` and keep this effective size.
  [[nodiscard]] double next_beta(double beta, double size) const;
  [[nodiscard]] double log_evidence() const;

 private:
  struct Batch {
    Proposal proposal;
    double log_size;

    [[nodiscard]] Column log_intensity(const Matrix& points) const;
  };

  Proposal reference_;
  std::vector<Batch> batches_;
  Matrix points_;
  /// Logarithms, for each point.
  Column targets_;
  Column references_;
  Column denominators_;
};

}  // namespace shingle::fit
