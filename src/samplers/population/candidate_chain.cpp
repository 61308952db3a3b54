#include "samplers/population/candidate_chain.hpp"

#include <algorithm>
#include <cmath>

#include "engine/worker/streams.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Of the samples in a step, so many are lone local moves if there are levels to walk.
constexpr std::int64_t lone_moves = 26;

/// `score_of` is only called for events whose levels are walked.
template <class MarginOf>
double log_boost_by(const RareState& rare, const MarginOf& margin_of) {
  double log_boost = 0;
  for (const Pursuit& pursuit : rare.pursuits) {
    if (pursuit.route.walked().empty()) continue;
    const double margin = margin_of(pursuit.limit_state);
    for (const rare::Level& level : pursuit.route.walked()) {
      if (!(margin >= level.margin)) log_boost = log_add(log_boost, -level.log_probability);
    }
  }
  return log_boost;
}

}  // namespace

CandidateChain::CandidateChain(const CoveredTarget& target, const FreeSpace& space,
                               const FitState& fit, const CandidateSource& source, std::size_t id,
                               std::span<const Layer> layers)
    : target_(target),
      space_(space),
      fit_(fit),
      source_(source),
      id_(id),
      layers_(layers),
      current_(candidates_at(fit.chains[id].point)[0]),
      most_boost_(log_boost_by(fit.rare, [](const LimitState& /*any*/) { return -infinity; })) {
  current_.position = fit.chains[id];
  unkept_moves_ = fit.local_moves;
}

std::vector<CandidateChain::Candidate> CandidateChain::candidates_at(View points) const {
  const std::vector<double> bulk = source_.bulk_densities(points);
  std::vector<Candidate> candidates;
  for (const double log_proposal : source_.densities(points, bulk)) {
    const std::size_t i = candidates.size();
    const View point = points.subspan(i * space_.dimension(), space_.dimension());
    candidates.push_back(
        {{{point.begin(), point.end()}},
         std::isfinite(log_proposal) ? space_.place(point) : FreeSpace::Placed{{}, -infinity},
         log_proposal,
         bulk[i] >= fit_.outskirts,
         fit_.floor_at(log_proposal)});
  }
  return candidates;
}

double CandidateChain::log_boost(const Candidate& candidate) const {
  return log_boost_by(fit_.rare, [&](const LimitState& limit_state) {
    const Event& event = target_.estimands().events()[limit_state.event];
    return event.margin(target_.margins(event, candidate.placed.x, candidate.position.quantities),
                        limit_state.scales);
  });
}

std::size_t CandidateChain::next_candidate_count() const {
  const std::int64_t kept = std::ssize(yield_.blocks.back().log_weights);
  if (unkept_moves_ > 0 || (most_boost_ > 0 && kept % candidates_in_step < lone_moves)) return 1;
  return static_cast<std::size_t>(std::min(candidates_in_step - kept % candidates_in_step,
                                           layers_[yield_.blocks.size() - 1].size - kept));
}

std::vector<Question> CandidateChain::next(std::span<const Answer> answers) {
  if (candidates_.empty()) {
    // The chain's own point comes first, since the local move depends on its boost.
    if (answers.empty() && target_.keeps_quantities() &&
        current_.position.quantities.size() != target_.about().quantities.size())
      return {quantities_at(current_.placed.x)};
    if (!answers.empty()) take_current(answers[0]);
    current_.log_boost = log_boost(current_);
  } else {
    take(answers);
  }
  std::vector<Block>& blocks = yield_.blocks;
  if (blocks.empty() || std::ssize(blocks.back().log_weights) == layers_[blocks.size() - 1].size) {
    if (blocks.size() == layers_.size()) {
      yield_.position = std::move(current_.position);
      return {};
    }
    const Layer& layer = layers_[blocks.size()];
    blocks.push_back({layer.serial, layer.generation, {}, {}});
    rng_ = stream(target_.setup(), Purpose::candidates, id_, layer.serial);
  }
  return ask();
}

std::vector<Question> CandidateChain::ask() {
  std::vector<double> points(space_.dimension());
  const double hastings = source_.step(current_.position.point, points, rng_);
  source_.draw(next_candidate_count() - 1, rng_, points);
  candidates_ = candidates_at(points);
  bar_ = std::fmin(
      current_.position.log_density + current_.log_boost + std::log(rng_.uniform()) - hastings,
      infinity);
  candidates_[0].floor = bar_ - most_boost_;

  std::vector<Question> questions;
  for (const Candidate& candidate : candidates_) {
    questions.push_back({candidate.placed.x, target_.keeps_quantities()
                                                 ? candidate.floor - candidate.placed.log_jacobian
                                                 : infinity});
  }
  return questions;
}

void CandidateChain::note_fault(const Answer& answer, const Candidate& candidate) {
  if (candidate.placed.x.empty()) return;
  yield_.counts.bad.note_draw(candidate.placed.x, answer, candidate.in_bulk);
  yield_.unbounded = yield_.unbounded || (candidate.in_bulk && answer.fault == CallFault::infinite);
}

void CandidateChain::take_current(const Answer& answer) {
  if (answer.fault != CallFault::none) throw std::runtime_error(answer.message);
  current_.position.quantities = answer.quantities;
}

bool CandidateChain::take_one(const Answer& answer, Candidate& candidate) {
  note_fault(answer, candidate);
  // A point where nothing can be derived may lie in a rare event, so it must keep its mass.
  const bool dropped = answer.fault != CallFault::none && fit_.rare.empty();
  candidate.position.log_density =
      dropped ? -infinity : answer.log_density + candidate.placed.log_jacobian;
  candidate.position.quantities = answer.quantities;
  if (dropped || !(answer.log_density > candidate.floor - candidate.placed.log_jacobian))
    return false;
  candidate.log_boost = log_boost(candidate);
  return true;
}

bool CandidateChain::accepts(const Answer& answer) {
  Candidate& moved = candidates_[0];
  return take_one(answer, moved) && moved.position.log_density + moved.log_boost > bar_;
}

void CandidateChain::take(std::span<const Answer> answers) {
  if (accepts(answers[0])) current_ = candidates_[0];
  if (unkept_moves_-- > 0) return;
  unkept_moves_ = fit_.local_moves;
  candidates_[0] = current_;
  std::vector<double> log_ratios;
  Block& block = yield_.blocks.back();
  for (std::size_t i = 0; i < candidates_.size(); ++i) {
    Candidate& candidate = candidates_[i];
    const bool counts = i == 0 || take_one(answers[i], candidate);
    if (i == 0) {
      block.draw_ratios.push_back(unknown);
    } else {
      block.draw_ratios.push_back(candidate.placed.x.empty() ? -infinity : candidate.log_ratio());
    }
    log_ratios.push_back(counts ? candidate.log_ratio() + candidate.log_boost : -infinity);
    if (log_ratios[i] - candidate.log_boost <= heaviest_ratio_) continue;
    heaviest_ratio_ = log_ratios[i] - candidate.log_boost;
    yield_.heaviest = {candidate.position.point, candidate.position.log_density};
  }

  double log_total = -infinity;
  for (const double log_ratio : log_ratios) log_total = log_add(log_total, log_ratio);
  double rest = rng_.uniform();
  std::size_t chosen = 0;
  for (std::size_t i = 0; i < candidates_.size(); ++i) {
    const double log_share = log_ratios[i] - log_total;
    // One with no weight may lie anywhere, and a model's simulate() sees them all.
    keep(candidates_[log_share > -infinity ? i : 0],
         log_share + std::log(real(candidates_.size())));
    if (rest > 0 && log_share > -infinity) chosen = i;
    rest -= std::exp(log_share);
  }
  current_ = std::move(candidates_[chosen]);
}

void CandidateChain::keep(const Candidate& candidate, double log_weight) {
  Block& block = yield_.blocks.back();
  const Position& position = candidate.position;
  block.states.insert(block.states.end(), candidate.placed.x.begin(), candidate.placed.x.end());
  block.log_weights.push_back(log_weight - candidate.log_boost);
  block.log_densities.push_back(position.log_density - candidate.placed.log_jacobian);
  if (target_.keeps_quantities())
    std::ranges::copy(position.quantities, std::back_inserter(block.quantities));
  ++yield_.counts.steps;
  ++yield_.counts.sampling_steps;
}

}  // namespace shingle::engine
