#include "samplers/rare/pursuit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text.hpp"
#include "engine/rules/warm_up.hpp"
#include "engine/worker/streams.hpp"
#include "math/stats/weights.hpp"
#include "samplers/population/candidate_source.hpp"
#include "samplers/population/transport_fit.hpp"
#include "samplers/rare/route_search.hpp"

namespace shingle::engine {
namespace {

// From one importance mixture: at least so many draws, and so many times the variance of one.
constexpr double least_from_importance = 3000;
constexpr double draws_per_variance = 150;
// In each chain, times the squared number of levels: some hundred times what it takes to cross
// them.
constexpr double least_walk = 200;
// A chain's way down the levels and back is far slower than any variable shows.
constexpr double batches_of_walks = 32;
constexpr std::size_t draws_for_transport = 2000;
// Of the bulk's draws, for a transport map that is nearer the target than the fitted proposal is.
constexpr double share_of_better_transport = 0.8;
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

/// Asks in a transport map's normals, for the margin of one event.
class Prober {
 public:
  Prober(const rare::Task& task, const Target& target, const FreeSpace& space,
         const fit::TransportMap& transport, const LimitState& limit_state)
      : task_(task),
        target_(target),
        space_(space),
        transport_(transport),
        limit_state_(limit_state) {}

  std::vector<Question> operator()(std::span<const Answer> answers) {
    std::vector<rare::Particle> particles;
    for (std::size_t i = 0; i < answers.size(); ++i) {
      Asked& at = asked_[i];
      at.answer = answers[i];
      particles.push_back({std::move(probes_[i].point), at.log_density()});
      if (!at.derived()) continue;
      particles[i].margin = margin_of(limit_state_, target_, at.placed.x, at.answer.quantities);
    }
    probes_ = task_(std::move(particles));
    asked_.clear();
    std::vector<Question> questions;
    std::vector<double> point(transport_.dimension());
    for (const rare::Probe& probe : probes_) {
      const double log_jacobian = transport_.place(probe.point, point);
      asked_.push_back({space_.place(point), probe.floor});
      asked_.back().placed.log_jacobian += log_jacobian;
      questions.push_back(asked_.back().question(target_));
    }
    return questions;
  }

 private:
  const rare::Task& task_;
  const Target& target_;
  const FreeSpace& space_;
  const fit::TransportMap& transport_;
  const LimitState& limit_state_;
  std::vector<rare::Probe> probes_;
  std::vector<Asked> asked_;
};

/// Weighted draws from the bulk, from which every event's subset simulation starts.
class Roots {
 public:
  Roots(const FitState& fit, std::size_t count, const Target& target, FreeCalls& calls, Rng& rng)
      : target_(target) {
    const CandidateSource source(fit);
    std::vector<double> points;
    source.draw_bulk(count, rng, points);
    weights_ = source.bulk_densities(points);
    std::vector<Question> questions;
    for (std::size_t i = 0; i < count; ++i) {
      const View point = View(points).subspan(i * source.dimension(), source.dimension());
      asked_.push_back({calls.space().place(point), fit.floor_at(weights_[i])});
      questions.push_back(asked_[i].question(target));
      normals_.emplace_back(point.size());
      jacobians_.push_back(fit.rare.transport.locate(point, normals_[i]));
    }
    calls.run(std::array<Task, 1>{[&](std::span<const Answer> answers) {
      for (std::size_t i = 0; i < answers.size(); ++i) asked_[i].answer = answers[i];
      return std::exchange(questions, {});
    }});
    for (std::size_t i = 0; i < count; ++i)
      weights_[i] = asked_[i].derived() ? asked_[i].log_density() - weights_[i] : -infinity;
    log_mass_ = fit::exponentiate(weights_);
  }

  [[nodiscard]] double log_mass() const { return log_mass_; }

  /// Sets the limit state's scales, and measures the roots by it.
  [[nodiscard]] rare::Population measured(LimitState& limit_state) const {
    const Event& event = target_.estimands().events()[limit_state.event];
    std::vector<std::vector<double>> margins(asked_.size());
    for (std::size_t i = 0; i < margins.size(); ++i) {
      const Asked& at = asked_[i];
      if (weights_[i] > 0) margins[i] = target_.margins(event, at.placed.x, at.answer.quantities);
    }
    limit_state.scales.assign(event.comparisons(), 1);
    for (std::size_t c = 0; c < limit_state.scales.size() && limit_state.scales.size() > 1; ++c)
      limit_state.scales[c] = scale_of(margins, c);
    rare::Population roots{{}, weights_};
    for (std::size_t i = 0; i < margins.size(); ++i) {
      roots.particles.push_back(
          {normals_[i], asked_[i].log_density() + jacobians_[i],
           weights_[i] > 0
               ? margin_of(limit_state, target_, asked_[i].placed.x, asked_[i].answer.quantities)
               : infinity});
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

std::vector<double> landmarks_of(const fit::TransportMap& transport, FreeCalls& calls) {
  const std::size_t size = transport.dimension();
  std::vector<double> points((2 * size + 1) * size);
  for (std::size_t i = 0; i <= 2 * size; ++i) {
    std::vector<double> normals(size);
    if (i < 2 * size) normals[i / 2] = i % 2 == 0 ? landmark_distance : -landmark_distance;
    transport.place(normals, MutableView(points).subspan(i * size, size));
  }
  return calls.log_densities(points);
}

FitState with_pursuits(Run& run, FitState fit, std::span<const std::size_t> events) {
  FreeCalls calls(run, "seeking a rare event");
  Rng rng = stream(run.state().setup, Purpose::rare, 0, run.parts()[0].next_serial);
  if (fit.rare.transport.empty()) fit_transport(fit, calls, rng);
  add_pursuits(fit, events, run.target(), calls, rng);
  return fit;
}

bool drifted(Run& run, const RareState& rare) {
  FreeCalls calls(run, "reweighting");
  Interval gains{infinity, -infinity};
  for (std::size_t i = 0; const double now : landmarks_of(rare.transport, calls)) {
    // One that had no density and still has none gives NaN, and is passed over.
    const double gain = now - rare.landmarks[i++];
    gains = {std::fmin(gains.lower, gain), std::fmax(gains.upper, gain)};
  }
  return !(gains.upper - gains.lower < most_landmark_drift);
}

std::string of_failed_pursuit(const Pursuit& pursuit, const Run& run) {
  const rare::Route& route = pursuit.route;
  if (route.kind == rare::Route::Kind::astray)
    return "was reached only by chance, since nothing falls steadily towards it";
  if (route.kind != rare::Route::Kind::unreached) return "was reached once, but in no sample";
  const Estimands& estimands = run.target().estimands();
  const auto threshold = estimands.events()[pursuit.limit_state.event].threshold();
  const std::string along = threshold ? io::quote(estimands[threshold->variable].name) : "it";
  if (route.levels.empty())
    return fmt::format("was never reached: {} is constant wherever the search went", along);
  const rare::Level& last = route.levels.back();
  return fmt::format(
      "was never reached, and may be impossible: {} came no nearer{}, at a probability of about "
      "{:.0e}",
      along, threshold ? fmt::format(" than {:.4g}", threshold->at(last.margin)) : "",
      std::exp(last.log_probability));
}

}  // namespace

double margin_of(const LimitState& limit_state, const Target& target, View x, View quantities) {
  const Event& event = target.estimands().events()[limit_state.event];
  const double margin = event.margin(target.margins(event, x, quantities), limit_state.scales);
  return std::isnan(margin) ? -infinity : margin;
}

void fit_transport(FitState& fit, FreeCalls& calls, Rng& rng) {
  if (!fit.proposal.empty()) {
    std::vector<double> points;
    fit.proposal.draw(draws_for_transport, rng, points);
    std::vector<double> weights = calls.log_densities(points);
    for (std::size_t i = 0; const double own : fit.proposal.log_densities(points)) {
      weights[i] = std::isfinite(own) ? weights[i] - own : -infinity;
      ++i;
    }
    fit::exponentiate(weights);
    const fit::Cloud cloud = fit::condensed(fit::as_matrix(points, fit.proposal.dimension()),
                                            fit::as_matrix(weights, 1), draws_for_transport);
    fit.transport = fit::transport_for(cloud, calls.runner());
    if (fit::suits_better(fit.transport, fit.proposal, cloud))
      fit.transport_share = share_of_better_transport;
  }
  fit.rare.transport = fit.transport;
  fit.rare.landmarks = landmarks_of(fit.transport, calls);
}

void add_pursuits(FitState& fit, std::span<const std::size_t> events, const CoveredTarget& target,
                  FreeCalls& calls, Rng& rng) {
  const std::size_t seeds = rare::seeds_for(calls.space().dimension(), target.setup().chains);
  const Roots roots(fit, rare::points_per_seed * seeds, target, calls, rng);
  for (const std::size_t event : events) {
    LimitState limit_state{event};
    const rare::Runner runner = [&](std::span<const rare::Task> tasks) {
      std::vector<Task> all;
      for (const rare::Task& task : tasks)
        all.emplace_back(Prober(task, target, calls.space(), fit.rare.transport, limit_state));
      calls.run(all);
    };
    rare::Route route =
        rare::find_route(roots.measured(limit_state), roots.log_mass(), seeds, runner, rng);
    fit.rare.pursuits.push_back({std::move(limit_state), std::move(route)});
  }
}

bool pursue_rare_events(Run& run, FitState& fit, const std::function<bool(double)>& rare) {
  const Assessment& found = run.assessment();
  const Estimands& estimands = run.target().estimands();
  std::vector<std::size_t> events;
  for (std::size_t e = 0; e < estimands.events().size() && found.has_estimates(); ++e) {
    const EstimateIndex q = estimands.of_event(e);
    if (rare(found.mean(q)) && !estimands.rules_out(q) && fit.rare.of(e) == nullptr)
      events.push_back(e);
  }
  if (events.empty()) return false;
  if (run.parts()[0].warm_up != WarmUp::done) {
    run.follow(std::vector{prepare(run.parts()[0], run.ledgers()[0], run.situation())});
    return true;
  }
  fit = with_pursuits(run, fit, events);
  run.close_cache();
  // Samples that could not reach the events would only dilute those that can.
  run.follow(std::vector{warmed_up(retried(run.parts()[0], true), run.state().setup.revealed)});
  return true;
}

void review_routes(Run& run, FitState& fit) {
  if (fit.rare.empty()) return;
  const bool outdated = drifted(run, fit.rare);
  run.close_cache();
  if (!outdated) return;
  fit.rare = {};
  run.follow(std::vector{retried(run.parts()[0], true)});
}

Design design_of(const RareState& rare, const Run& run) {
  Design design{.least_batch_share = rare.walked_levels() > 0 ? 1 / batches_of_walks : 0,
                .tempers = rare.empty()};
  for (const Pursuit& pursuit : rare.pursuits) {
    const rare::Route& route = pursuit.route;
    const double from_importance =
        route.kind == rare::Route::Kind::draws ? draws_per_variance * route.variance : 0;
    const double least =
        std::max(least_walk * square(real(route.walked().size())) * real(run.state().setup.chains),
                 std::max(least_from_importance, from_importance) * real(rare.importances()) /
                     share_of_importance);
    design.least_samples = std::max(design.least_samples, ceiling(least));
    design.sought.push_back(
        {pursuit.limit_state.event, route.weighs(), of_failed_pursuit(pursuit, run)});
  }
  return design;
}

}  // namespace shingle::engine
