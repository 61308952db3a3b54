#include "samplers/kernels/walker.hpp"

#include <algorithm>
#include <cmath>

#include "math/stats/numeric.hpp"
#include "samplers/kernels/packing.hpp"

namespace shingle::kernels {

Walker::Walker(const Materials& from, Transform::Choice moves)
    : model_(from.model),
      part_(from.part),
      transform_(from.model.about().parameters, moves),
      dimension_(static_cast<Eigen::Index>(transform_.size())),
      free_(Eigen::VectorXd::Zero(dimension_)),
      // The best acceptance rate falls from 0.44 in one dimension to 0.234 in many.
      walk_(dimension_, 0.234 + 0.206 / real(dimension_), from.hint),
      proposal_(free_),
      candidate_(from.model.about().parameters.size()) {
  for (Eigen::Index i = 0; const std::size_t place : transform_.places()) {
    if (from.model.about().parameters[place].integer) integers_.push_back(i);
    ++i;
  }
}

void Walker::place(View x, double log_density) {
  std::ranges::copy(x, candidate_.begin());
  transform_.from_box(x, view(free_));
  log_target_ = transform_.to_box(view(free_), candidate_) + log_density;
}

bool Walker::propose(Rng& rng) {
  walk_.draw_jump(proposal_, rng);
  // Rounded at random, even a short jump sometimes leads to a neighbour.
  for (const Eigen::Index i : integers_) proposal_[i] = std::floor(proposal_[i] + rng.uniform());
  for (Eigen::Index i = 0; const double period : transform_.periods()) {
    double& jump = proposal_[i++];
    if (period > 0 && !(std::abs(jump) < period)) jump = period * rng.uniform();
  }
  const bool moves = (proposal_.array() != 0).any();
  proposal_ += free_;
  return moves;
}

Walker::Tried Walker::step(MutableView x, Rng& rng) {
  if (dimension_ == 0) return {};
  Tried tried;
  double chance = 1;
  if (propose(rng)) {
    const double log_jacobian = transform_.to_box(view(proposal_), candidate_);
    const bool inside = log_jacobian > -infinity && part_.contains(candidate_);
    tried = {false, inside, inside ? model_.log_density(candidate_) : -infinity};
    const double proposed = log_jacobian + tried.log_density;
    chance = proposed > -infinity ? std::exp(std::min(0.0, proposed - log_target_)) : 0;
    tried.accepted = rng.uniform() < chance;
    if (tried.accepted) {
      free_.swap(proposal_);
      log_target_ = proposed;
      std::ranges::copy(candidate_, x.begin());
    }
  }
  if (walk_.tuning()) adapt(chance, tried.accepted, rng);
  return tried;
}

void Walker::adapt(double chance, bool accepted, Rng& rng) {
  walk_.note_chance(chance);
  walk_.wrap(transform_.periods(), free_);
  // An integer stands for the unit around it, so one that has not moved yet still gets jumps.
  proposal_ = free_;
  for (const Eigen::Index i : integers_) proposal_[i] += rng.uniform() - 0.5;
  walk_.note_position(proposal_, accepted);
}

}  // namespace shingle::kernels
