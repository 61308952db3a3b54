#include <algorithm>
#include <array>

#include "engine/control/warm_up.hpp"
#include "engine/coordinator/free_calls.hpp"
#include "engine/coordinator/pool_source.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/worker/streams.hpp"
#include "fit/framing.hpp"
#include "rare/search.hpp"
#include "stats/weights.hpp"

namespace shingle::engine {
namespace {

// Only for the time left.
constexpr double usual_rare_calls = 15'000;
constexpr std::size_t draws_for_frame = 2000;
// Of the bulk's draws, for a frame that is nearer the target than the fitted proposal is.
constexpr double share_of_better_frame = 0.8;
// The landmarks lie so many deviations out. They move apart by so many nats if the target shifts by
// one, and then a piece that was too light to find may have come to matter.
constexpr double landmark_distance = 4;
constexpr double most_landmark_drift = 8;

/// A call of the density and, where that is above a floor, of what the events need.
struct Asked {
  FreeSpace::Placed placed;
  double floor;
  Answer answer = {};

  [[nodiscard]] double log_density() const { return answer.log_density + placed.log_jacobian; }
  [[nodiscard]] bool derived() const { return answer.log_density > floor - placed.log_jacobian; }
  [[nodiscard]] Question question(const Target& target) const {
    return {placed.x, target.keeps_quantities() && !placed.x.empty() ? floor - placed.log_jacobian
                                                                     : infinity};
  }
};

/// Where the event is undefined it may hold, so that is sought too.
double score_of(const Event& event, View margins, View scales) {
  const double score = event.score(margins, scales);
  return std::isnan(score) ? -infinity : score;
}

/// Asks in a frame's normals, for the score of one event.
class Prober {
 public:
  Prober(const rare::Errand& errand, const Target& target, const FreeSpace& space,
         const fit::Frame& frame, const Gauge& gauge)
      : errand_(errand), target_(target), space_(space), frame_(frame), gauge_(gauge) {}

  std::vector<Question> operator()(std::span<const Answer> answers) {
    const Event& event = target_.estimands().events()[gauge_.event];
    std::vector<rare::Particle> particles;
    for (std::size_t i = 0; i < answers.size(); ++i) {
      Asked& at = asked_[i];
      at.answer = answers[i];
      particles.push_back({std::move(probes_[i].point), at.log_density()});
      if (!at.derived()) continue;
      particles[i].score =
          score_of(event, target_.margins(event, at.placed.x, at.answer.quantities), gauge_.scales);
    }
    probes_ = errand_(std::move(particles));
    asked_.clear();
    std::vector<Question> questions;
    std::vector<double> point(frame_.dimension());
    for (const rare::Probe& probe : probes_) {
      const double log_jacobian = frame_.place(probe.point, point);
      asked_.push_back({space_.place(point), probe.floor});
      asked_.back().placed.log_jacobian += log_jacobian;
      questions.push_back(asked_.back().question(target_));
    }
    return questions;
  }

 private:
  const rare::Errand& errand_;
  const Target& target_;
  const FreeSpace& space_;
  const fit::Frame& frame_;
  const Gauge& gauge_;
  std::vector<rare::Probe> probes_;
  std::vector<Asked> asked_;
};

/// Weighted draws from the bulk, from which every event's ladder starts.
class Roots {
 public:
  Roots(const FitState& fit, std::size_t count, const Target& target, FreeCalls& calls, Rng& rng)
      : target_(target) {
    const PoolSource source(fit);
    std::vector<double> points;
    source.draw_bulk(count, rng, points);
    weights_ = source.bulk_densities(points);
    std::vector<Question> questions;
    for (std::size_t i = 0; i < count; ++i) {
      const View point = View(points).subspan(i * source.dimension(), source.dimension());
      asked_.push_back({calls.space().place(point), fit.floor_at(weights_[i])});
      questions.push_back(asked_[i].question(target));
      normals_.emplace_back(point.size());
      jacobians_.push_back(fit.rare.frame.locate(point, normals_[i]));
    }
    calls.run(std::array<Errand, 1>{[&](std::span<const Answer> answers) {
                for (std::size_t i = 0; i < answers.size(); ++i) asked_[i].answer = answers[i];
                return std::exchange(questions, {});
              }},
              0);
    for (std::size_t i = 0; i < count; ++i)
      weights_[i] = asked_[i].derived() ? asked_[i].log_density() - weights_[i] : -infinity;
    log_mass_ = fit::exponentiate(weights_);
  }

  [[nodiscard]] double log_mass() const { return log_mass_; }

  /// Sets the gauge's scales, and scores the roots by it.
  [[nodiscard]] rare::Population scored(Gauge& gauge) const {
    const Event& event = target_.estimands().events()[gauge.event];
    std::vector<std::vector<double>> margins(asked_.size());
    for (std::size_t i = 0; i < margins.size(); ++i) {
      const Asked& at = asked_[i];
      if (weights_[i] > 0) margins[i] = target_.margins(event, at.placed.x, at.answer.quantities);
    }
    gauge.scales.assign(event.comparisons(), 1);
    for (std::size_t c = 0; c < gauge.scales.size() && gauge.scales.size() > 1; ++c)
      gauge.scales[c] = scale_of(margins, c);
    rare::Population roots{{}, weights_};
    for (std::size_t i = 0; i < margins.size(); ++i) {
      roots.particles.push_back(
          {normals_[i], asked_[i].log_density() + jacobians_[i],
           weights_[i] > 0 ? score_of(event, margins[i], gauge.scales) : infinity});
    }
    return roots;
  }

 private:
  /// The interquartile range, if there is one.
  [[nodiscard]] double scale_of(std::span<const std::vector<double>> margins, std::size_t c) const {
    std::vector<stats::Weighted> sample;
    for (std::size_t i = 0; i < margins.size(); ++i) {
      if (weights_[i] > 0 && std::isfinite(margins[i][c]))
        sample.push_back({margins[i][c], weights_[i]});
    }
    if (sample.empty()) return 1;
    const double range =
        stats::weighted_quantile(sample, 0.75) - stats::weighted_quantile(sample, 0.25);
    return range > 0 ? range : 1;
  }

  const Target& target_;
  std::vector<Asked> asked_;
  std::vector<std::vector<double>> normals_;
  std::vector<double> jacobians_;
  std::vector<double> weights_;
  double log_mass_ = 0;
};

std::vector<double> landmarks_of(const fit::Frame& frame, FreeCalls& calls) {
  const std::size_t size = frame.dimension();
  std::vector<double> points((2 * size + 1) * size);
  for (std::size_t i = 0; i <= 2 * size; ++i) {
    std::vector<double> normals(size);
    if (i < 2 * size) normals[i / 2] = i % 2 == 0 ? landmark_distance : -landmark_distance;
    frame.place(normals, MutableView(points).subspan(i * size, size));
  }
  return calls.log_densities(points);
}

void lay_frame(FitState& fit, FreeCalls& calls, Rng& rng) {
  if (!fit.proposal.empty()) {
    std::vector<double> points;
    fit.proposal.draw(draws_for_frame, rng, points);
    std::vector<double> weights = calls.log_densities(points);
    for (std::size_t i = 0; const double own : fit.proposal.log_densities(points)) {
      weights[i] = std::isfinite(own) ? weights[i] - own : -infinity;
      ++i;
    }
    fit::exponentiate(weights);
    const fit::Cloud cloud = fit::condensed(fit::as_matrix(points, fit.proposal.dimension()),
                                            fit::as_matrix(weights, 1), draws_for_frame);
    fit.frame = fit::frame_for(cloud, calls.runner());
    if (fit::suits_better(fit.frame, fit.proposal, cloud)) fit.frame_share = share_of_better_frame;
  }
  fit.rare.frame = fit.frame;
  fit.rare.landmarks = landmarks_of(fit.frame, calls);
}

FitState with_pursuits(Run& run, std::span<const std::size_t> events) {
  const Setup& setup = run.state().setup;
  FitState fit = run.state().fit;
  FreeCalls calls(run, "seeking a rare event", usual_rare_calls);
  Rng rng = stream(setup, Purpose::rare, 0, run.parts()[0].next_serial);
  if (fit.rare.frame.empty()) lay_frame(fit, calls, rng);
  const std::size_t seeds = rare::seeds_for(calls.space().dimension(), setup.chains);
  const Roots roots(fit, rare::points_per_seed * seeds, run.target(), calls, rng);
  for (const std::size_t event : events) {
    Gauge gauge{event};
    const rare::Runner runner = [&](std::span<const rare::Errand> errands) {
      std::vector<Errand> all;
      for (const rare::Errand& errand : errands)
        all.emplace_back(Prober(errand, run.target(), calls.space(), fit.rare.frame, gauge));
      calls.run(all, 0);
    };
    rare::Route route = rare::find_route(roots.scored(gauge), roots.log_mass(), seeds, runner, rng);
    fit.rare.pursuits.push_back({std::move(gauge), std::move(route)});
  }
  return fit;
}

bool drifted(Run& run) {
  const RareState& rare = run.state().fit.rare;
  FreeCalls calls(run, "reweighting", 0);
  Interval gains{infinity, -infinity};
  for (std::size_t i = 0; const double now : landmarks_of(rare.frame, calls)) {
    // One that had no density and still has none gives NaN, and is passed over.
    const double gain = now - rare.landmarks[i++];
    gains = {std::fmin(gains.lower, gain), std::fmax(gains.upper, gain)};
  }
  return !(gains.upper - gains.lower < most_landmark_drift);
}

}  // namespace

bool pursue_rare_events(Run& run) {
  const Assessment& found = run.assessment();
  const Estimands& estimands = run.target().estimands();
  std::vector<std::size_t> events;
  for (std::size_t e = 0; e < estimands.events().size() && found.has_estimates(); ++e) {
    const EstimateIndex q = estimands.of_event(e);
    if (run.layout().pursues(found.mean(q)) && !estimands.rules_out(q) &&
        run.state().fit.rare.of(e) == nullptr)
      events.push_back(e);
  }
  if (events.empty()) return false;
  if (run.parts()[0].warm_up != WarmUp::done) {
    run.follow(std::vector{prepare(run.parts()[0], run.ledgers()[0], run.situation())});
    return true;
  }
  FitState fit = with_pursuits(run, events);
  run.follow(std::move(fit), {.steps = run.journal().calls()});
  // Samples that could not reach the events would only dilute those that can.
  run.follow(std::vector{after_fit(retried(run.parts()[0], true), run.state().setup.revealed)});
  return true;
}

void review_routes(Run& run) {
  if (run.state().fit.rare.empty()) return;
  const bool outdated = drifted(run);
  run.follow(run.state().fit, {.steps = run.journal().calls()});
  if (outdated) run.forget_routes();
}

}  // namespace shingle::engine
