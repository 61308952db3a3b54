#include "cover/merge.hpp"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <map>
#include <queue>

#include "cover/links.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::cover {
namespace {

using Eigen::Index;
using Eigen::VectorXd;
using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Solver = Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>>;

/// One cell with the samples of all parts together.
struct Pooled {
  CellTally tally;
  std::vector<Index> members;
  /// The log of the sum over members of N_k / Z_k, and each member's share of that sum.
  double log_density = 0;
  std::vector<double> shares = {};
};

/// The equations for the log masses: the zero of a convex function's gradient.
class MassEquations {
 public:
  MassEquations(const Grid& grid, std::span<const Tally> tallies) : sizes_(grid.parts()) {
    Tally all;
    for (std::size_t k = 0; k < tallies.size(); ++k) {
      add(all, tallies[k]);
      sizes_[static_cast<Index>(k)] = total_weight(tallies[k]);
    }
    for (CellTally& cell : all) {
      auto members = grid.members(cell.cell);
      // An added part that has no samples is left out.
      std::erase_if(members,
                    [&](std::size_t k) { return k >= grid.given_parts() && tallies[k].empty(); });
      cells_.push_back({std::move(cell), {members.begin(), members.end()}});
    }
  }

  [[nodiscard]] const std::vector<Pooled>& cells() const { return cells_; }

  /// Moves to `log_masses`, and returns the convex function there.
  double evaluate(const VectorXd& log_masses) {
    const VectorXd log_rates = sizes_.array().log() - log_masses.array();
    double objective = sizes_.dot(log_masses);
    for (Pooled& cell : cells_) {
      cell.log_density = -infinity;
      for (const Index k : cell.members) cell.log_density = log_add(cell.log_density, log_rates[k]);
      cell.shares.clear();
      for (const Index k : cell.members) {
        cell.shares.push_back(std::exp(log_rates[k] - cell.log_density));
      }
      objective += cell.tally.weight * cell.log_density;
    }
    return objective;
  }

  /// Factorises the Hessian, a graph Laplacian, with part 0 tied down to fix the common scale.
  void factorise(Solver& solver) const {
    std::vector<Eigen::Triplet<double, Index>> entries{{0, 0, sizes_[0]}};
    for (Index k = 0; k < sizes_.size(); ++k) {
      if (sizes_[k] == 0) entries.emplace_back(k, k, 1);
    }
    for (const Pooled& cell : cells_) {
      for (std::size_t i = 0; i < cell.members.size(); ++i) {
        for (std::size_t j = 0; j < i; ++j) {
          const double tie = cell.tally.weight * cell.shares[i] * cell.shares[j];
          entries.emplace_back(cell.members[i], cell.members[i], tie);
          entries.emplace_back(cell.members[j], cell.members[j], tie);
          entries.emplace_back(cell.members[i], cell.members[j], -tie);
        }
      }
    }
    Eigen::SparseMatrix<double> hessian(sizes_.size(), sizes_.size());
    hessian.setFromTriplets(entries.begin(), entries.end());
    solver.compute(hessian);
  }

  /// Newton's method with step halving.
  void solve(VectorXd& log_masses) {
    Solver solver;
    double objective = evaluate(log_masses);
    for (int iteration = 0; iteration < 100; ++iteration) {
      VectorXd excess = -sizes_;
      for (const Pooled& cell : cells_) {
        for (std::size_t i = 0; i < cell.members.size(); ++i) {
          excess[cell.members[i]] += cell.tally.weight * cell.shares[i];
        }
      }
      factorise(solver);
      VectorXd step = solver.solve(excess);
      if (!(step.lpNorm<Eigen::Infinity>() > 1e-10)) return;
      // Near the solution rounding hides the gain, and full steps are safe.
      while (evaluate(log_masses + step) > objective && step.lpNorm<Eigen::Infinity>() > 1e-3) {
        step /= 2;
      }
      log_masses += step;
      objective = evaluate(log_masses);
    }
  }

 private:
  VectorXd sizes_;
  std::vector<Pooled> cells_;
};

/// Hallgren and Koski's equation (4) along a spanning tree: exact on a linked cover, else a start.
VectorXd chained_ratios(const Grid& grid, std::span<const Tally> tallies) {
  std::vector<std::map<std::size_t, double>> shares(grid.parts());
  for (const Link& link : visited_links(grid, tallies)) shares[link.from][link.to] = link.share;
  std::vector<double> log_masses(grid.parts(), unknown);
  log_masses[0] = 0;
  std::queue<std::size_t> frontier;
  frontier.push(0);
  for (; !frontier.empty(); frontier.pop()) {
    const std::size_t from = frontier.front();
    for (const auto& [to, share] : shares[from]) {
      if (!std::isnan(log_masses[to])) continue;
      const auto back = shares[to].find(from);
      const double share_back = back == shares[to].end() ? 1e-3 : back->second;
      log_masses[to] = log_masses[from] + std::log(share / share_back);
      frontier.push(to);
    }
  }
  std::ranges::replace_if(
      log_masses, [](double value) { return std::isnan(value); }, 0);
  return Eigen::Map<VectorXd>(log_masses.data(), std::ssize(log_masses));
}

/// Each cell's mean of each estimate, less the overall mean. Sets the overall moments.
Rows centre(const std::vector<Pooled>& cells, const VectorXd& probabilities, bool with_masses,
            Merged& merged) {
  const Index tallied = std::ssize(cells[0].tally.means);
  Rows gaps =
      Rows::Zero(std::ssize(cells), tallied + (with_masses ? std::ssize(merged.masses) : 0));
  for (Index c = 0; const Pooled& cell : cells) {
    std::ranges::copy(cell.tally.means, gaps.row(c).begin());
    for (const Index k : cell.members) {
      if (with_masses) gaps(c, tallied + k) = 1;
    }
    ++c;
  }
  // About the heaviest cell, a constant comes out exactly and a rare event keeps its digits.
  Index heaviest = 0;
  probabilities.maxCoeff(&heaviest);
  const Eigen::RowVectorXd origin = gaps.row(heaviest);
  gaps.rowwise() -= origin;
  const Eigen::RowVectorXd shift = probabilities.transpose() * gaps;
  gaps.rowwise() -= shift;

  const std::size_t real_valued = cells[0].tally.spreads.size();
  for (Index q = 0; q < gaps.cols(); ++q) {
    const double mean = origin[q] + shift[q];
    const auto column = static_cast<std::size_t>(q);
    double variance = column < real_valued ? 0 : std::max(0.0, mean * (1 - mean));
    for (Index c = 0; column < real_valued && c < gaps.rows(); ++c) {
      const CellTally& cell = cells[static_cast<std::size_t>(c)].tally;
      variance += probabilities[c] * (cell.spreads[column] / cell.weight + square(gaps(c, q)));
    }
    merged.means.push_back(mean);
    merged.variances.push_back(variance);
  }
  return gaps;
}

/// Each estimate's derivative by each part's log mass.
Rows derivatives_of(const MassEquations& equations, const VectorXd& probabilities, const Rows& gaps,
                    Index parts) {
  Rows derivatives = Rows::Zero(parts, gaps.cols());
  for (Index c = 0; const Pooled& cell : equations.cells()) {
    for (std::size_t i = 0; i < cell.members.size(); ++i) {
      derivatives.row(cell.members[i]) += probabilities[c] * cell.shares[i] * gaps.row(c);
    }
    ++c;
  }
  return derivatives;
}

/// What a sample in each cell does to each estimate by way of the overlap counts.
Rows through_overlaps(const MassEquations& equations, const Rows& derivatives) {
  Solver solver;
  equations.factorise(solver);
  const Rows multipliers = Eigen::MatrixXd(solver.solve(Eigen::MatrixXd(derivatives)));
  Rows effects = Rows::Zero(std::ssize(equations.cells()), derivatives.cols());
  for (Index c = 0; const Pooled& cell : equations.cells()) {
    for (std::size_t i = 0; i < cell.members.size(); ++i) {
      effects.row(c) += cell.shares[i] * multipliers.row(cell.members[i]);
    }
    ++c;
  }
  return effects;
}

/// The rows of `effects` that a part has visited, shifted so that its samples' terms sum to zero.
Influence influence_in(const Tally& tally, const std::vector<Pooled>& cells,
                       const VectorXd& factors, const Rows& effects, View means) {
  Influence influence;
  Rows offsets(std::ssize(tally), effects.cols());
  Eigen::RowVectorXd average = Eigen::RowVectorXd::Zero(effects.cols());
  // Far out in a tail the effects differ by less than their own rounding error, so the shift is
  // worked out from their differences.
  Index first = 0;
  for (Index row = 0; const CellTally& cell : tally) {
    const Index c =
        std::ranges::lower_bound(cells, cell.cell, {},
                                 [](const Pooled& pooled) { return pooled.tally.cell; }) -
        cells.begin();
    influence.cells.push_back(cell.cell);
    influence.factors.push_back(factors[c]);
    if (row == 0) first = c;
    offsets.row(row) = effects.row(c) - effects.row(first);
    average += cell.weight * offsets.row(row++);
    for (std::size_t q = 0; q < cell.means.size(); ++q) {
      const double centre = q < cell.spreads.size() ? means[q] : 0;
      average[static_cast<Index>(q)] += cell.weight * factors[c] * (cell.means[q] - centre);
    }
  }
  offsets.rowwise() -= average / total_weight(tally);
  influence.offsets.assign(offsets.data(), offsets.data() + offsets.size());
  return influence;
}

}  // namespace

Merged merge(const Grid& grid, std::span<const Tally> tallies, Masses given, bool estimate_masses) {
  MassEquations equations(grid, tallies);
  const bool bridged = !given.bridged.empty();
  const bool solve = given.known.empty() && !bridged && grid.parts() > 1;
  VectorXd log_masses = VectorXd::Zero(std::ssize(tallies));
  if (solve) {
    log_masses = chained_ratios(grid, tallies);
    equations.solve(log_masses);
  } else {
    std::ranges::transform(given.known, log_masses.begin(), [](double m) { return std::log(m); });
    std::ranges::copy(given.bridged, log_masses.begin());
  }
  equations.evaluate(log_masses);
  const std::vector<Pooled>& cells = equations.cells();

  double log_total = -infinity;
  for (const Pooled& cell : cells) {
    log_total = log_add(log_total, std::log(cell.tally.weight) - cell.log_density);
  }
  VectorXd factors(cells.size());
  VectorXd probabilities(cells.size());
  for (Index c = 0; const Pooled& cell : cells) {
    factors[c] = std::exp(-cell.log_density - log_total);
    probabilities[c] = factors[c] * cell.tally.weight;
    ++c;
  }

  Merged merged;
  merged.masses.assign(given.known.begin(), given.known.end());
  merged.masses.resize(grid.parts(), 1);
  for (Index k = 0; (solve || bridged) && k < log_masses.size(); ++k) {
    merged.masses[static_cast<std::size_t>(k)] = std::min(1.0, std::exp(log_masses[k] - log_total));
  }
  if (estimate_masses || bridged) merged.first_mass = cells[0].tally.means.size();
  Rows gaps = centre(cells, probabilities, estimate_masses || bridged, merged);
  if (bridged) {
    // The log evidence moves like the mean of a constant 1 that is not normalised.
    gaps.conservativeResize(Eigen::NoChange, gaps.cols() + 1);
    gaps.rightCols(1).setOnes();
    merged.log_evidence = merged.means.size();
    merged.means.push_back(log_total);
    merged.variances.push_back(1);
  }
  const Rows derivatives =
      solve || bridged ? derivatives_of(equations, probabilities, gaps, log_masses.size()) : Rows();
  Rows effects =
      solve ? through_overlaps(equations, derivatives) : Rows::Zero(gaps.rows(), gaps.cols());
  // A mass is the mean of an indicator that the cell decides, so all its term is offset.
  const Index of_masses = gaps.cols() - std::ssize(cells[0].tally.means);
  effects.rightCols(of_masses) += factors.asDiagonal() * gaps.rightCols(of_masses);
  for (std::size_t q = cells[0].tally.spreads.size(); q < cells[0].tally.means.size(); ++q) {
    effects.col(static_cast<Index>(q)) -= merged.means[q] * factors;
  }
  for (Index k = 0; const Tally& tally : tallies) {
    Influence& influence =
        merged.influences.emplace_back(influence_in(tally, cells, factors, effects, merged.means));
    if (merged.log_evidence) {
      influence.derivatives.assign(derivatives.row(k).begin(), derivatives.row(k).end());
      influence.evidence_derivative = influence.derivatives[*merged.log_evidence];
    }
    ++k;
  }
  return merged;
}

}  // namespace shingle::cover
