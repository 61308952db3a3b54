// One chain of the fitted sampler. Each step is some local Metropolis moves, and then a choice
// among the chain's point and some candidates drawn from the proposal, by their importance weights
// (Samsonov et al., 2022). All of them are kept with those weights, which is unbiased too (Cardoso
// et al., 2022). For an event that no importance mixture fits, the target is boosted on each of its
// levels so that all are visited alike, and the weights undo that (Berg and Neuhaus, 1992).
#pragma once

#include <span>

#include "engine/protocol/chain_state.hpp"
#include "engine/protocol/goal.hpp"
#include "samplers/population/candidate_source.hpp"
#include "samplers/population/free_space.hpp"
#include "samplers/population/state.hpp"

namespace shingle::engine {

class CandidateChain {
 public:
  /// All that it is given must outlive it.
  CandidateChain(const CoveredTarget& target, const FreeSpace& space, const FitState& fit,
                 const CandidateSource& source, std::size_t id, std::span<const Layer> layers);

  /// As a Task.
  [[nodiscard]] std::vector<Question> next(std::span<const Answer> answers);

  struct Yield {
    /// One for each layer.
    std::vector<Block> blocks;
    Position position;
    Position heaviest;
    /// But for the evaluations, which the cache counts.
    Counts counts;
    bool unbounded = false;
  };
  [[nodiscard]] Yield finish() && { return std::move(yield_); }

 private:
  struct Candidate {
    Position position;
    FreeSpace::Placed placed;
    double log_proposal = 0;
    bool in_bulk = true;
    /// At or under this log density it has no weight.
    double floor = -infinity;
    double log_boost = 0;

    [[nodiscard]] double log_ratio() const { return position.log_density - log_proposal; }
  };

  [[nodiscard]] std::vector<Candidate> candidates_at(View points) const;
  [[nodiscard]] double log_boost(const Candidate& candidate) const;
  [[nodiscard]] std::size_t next_candidate_count() const;
  [[nodiscard]] std::vector<Question> ask();
  void take(std::span<const Answer> answers);
  /// Whether the local move is made.
  bool accepts(const Answer& answer);
  void take_current(const Answer& answer);
  /// Returns whether the candidate has any weight.
  bool take_one(const Answer& answer, Candidate& candidate);
  void note_fault(const Answer& answer, const Candidate& candidate);
  void keep(const Candidate& candidate, double log_weight);

  const CoveredTarget& target_;
  const FreeSpace& space_;
  const FitState& fit_;
  const CandidateSource& source_;
  std::size_t id_;
  std::span<const Layer> layers_;
  Rng rng_{0};
  Candidate current_;
  /// The local move, and then the draws.
  std::vector<Candidate> candidates_;
  /// What the local move must exceed, in its log density and boost.
  double bar_ = 0;
  double most_boost_ = 0;
  /// Still to be made before the next candidates. Were they kept, the weight of a rare region would
  /// hang on the chain's rare visits to it.
  std::int64_t unkept_moves_ = 0;
  double heaviest_ratio_ = -infinity;
  Yield yield_;
};

}  // namespace shingle::engine
