// All the points that tempering has gathered. Independent draws are weighed against all their
// proposals together (Cornuet, Marin, Mira and Robert, 2012). Each generation of moved particles is
// reweighted from its own temperature. Each of these groups counts for its effective size.
#pragma once

#include "math/mixtures/cloud.hpp"
#include "samplers/population/proposal.hpp"
#include "search/task.hpp"

namespace shingle::fit {

/// Points with the target's log density.
struct Evaluated {
  Matrix points;
  Column log_densities;

  void append(const Evaluated& more);
  [[nodiscard]] Evaluated rows(const std::vector<Index>& chosen) const;
  /// Those that have a density.
  [[nodiscard]] Evaluated in_support() const { return rows(rows_where(log_densities.isFinite())); }
};

/// The points are laid end to end.
[[nodiscard]] inline Evaluated evaluated_at(const std::vector<double>& points,
                                            std::size_t dimension, const Runner& run) {
  return {as_matrix(points, dimension), as_matrix(log_densities_at(points, run), 1)};
}

/// At an inverse temperature beta it stands for reference^(1 - beta) * target^beta.
class Candidates {
 public:
  explicit Candidates(Proposal reference) : reference_(std::move(reference)) {}

  /// `drawn` holds those of so many draws that have a density.
  void add_draws(const Proposal& proposal, std::size_t count, const Evaluated& drawn);
  void add_particles(const Evaluated& moved, const Column& counts, double beta);
  /// They know nothing of mass that is found later.
  void forget_particles();
  /// Drops the points that have no weight to speak of. Cooling would only lower them further.
  void prune(double beta);

  [[nodiscard]] const Proposal& reference() const { return reference_; }
  [[nodiscard]] const Evaluated& all() const { return all_; }
  /// They add up to the effective size.
  [[nodiscard]] Column weights(double beta) const;
  /// The furthest that it can go from `beta` and keep this effective size.
  [[nodiscard]] double next_beta(double beta, double size) const;

 private:
  struct Batch {
    Proposal proposal;
    double log_size;

    [[nodiscard]] Column log_intensity(const Matrix& points) const;
  };

  void add(const Evaluated& more, const Column& references, const Column& denominators, int group);
  void keep(const std::vector<Index>& rows);

  Proposal reference_;
  std::vector<Batch> batches_;
  Evaluated all_;
  /// Logarithms, for each point.
  Column references_;
  Column denominators_;
  /// 0 for an independent draw, and else its generation.
  Eigen::ArrayXi groups_;
  int generations_ = 0;
};

}  // namespace shingle::fit
