#include "samplers/stand_in/events.hpp"

#include <fmt/format.h>

#include "engine/worker/streams.hpp"
#include "math/mixtures/mixture.hpp"
#include "samplers/population/candidate_source.hpp"
#include "samplers/population/fit_stage.hpp"
#include "samplers/population/free_calls.hpp"
#include "samplers/rare/pursuit.hpp"
#include "samplers/rare/report.hpp"

namespace shingle::engine {
namespace {

using fit::Column;
using fit::Index;
using fit::Matrix;

// Calls from round normals of these spreads land in a piece whatever the margin does on the way.
constexpr std::array wide_spreads{2.0, 3.0, 4.5};
constexpr double share_of_wide_draws = 0.3;
// Of the normals, for the emulator. An event's edge has finer detail than a posterior's mass.
constexpr double magnification = 2;
// In each normal. An event's shapes are blurred by so much, since a jump in a margin can hide its
// heaviest corner from an emulator.
constexpr double blur = 0.25;
// Of the calls: for the bulk, and for all that it gives no weight. The rest are for the events.
constexpr double bulk_share = 0.2;
constexpr double denied_share = 0.2;
// Of those, for an event's own draws. The others go to any that weigh about as much, which is from
// so many times less to so many times more.
constexpr double share_within = 0.25;
constexpr Interval weights_alike{0.1, 4};
// For the variance of one draw from the events' mixtures, up to that of a thin band.
constexpr double draws_per_variance = 300;
constexpr double most_variance = 150;
// A call is in an event, yet the emulator puts so many times the event's probability nearer to it.
constexpr double most_surprise = 5;

/// The mass that is at least as near to an event as each draw, over the event's own. It is 1
/// within.
class Nearness {
 public:
  Nearness(const Column& margins, const Column& shares) {
    for (Index i = 0; i < margins.size(); ++i) masses_.emplace_back(margins[i], shares[i]);
    std::ranges::sort(masses_);
    for (double total = 0; auto& [margin, mass] : masses_) mass = total += mass;
    probability_ = mass_under(0);
  }

  [[nodiscard]] bool reached() const { return probability_ > 0; }
  [[nodiscard]] double operator()(double margin) const {
    return std::max(1.0, mass_under(margin) / probability_);
  }

 private:
  [[nodiscard]] double mass_under(double margin) const {
    const auto next = std::ranges::lower_bound(masses_, std::pair(margin, -infinity));
    return next == masses_.begin() ? 0 : std::prev(next)->second;
  }

  std::vector<std::pair<double, double>> masses_;
  double probability_;
};

void widen(rare::Route& route, std::size_t dimension) {
  for (rare::Shape& shape : route.importance) {
    for (fit::Component& part : shape.mixture.components) {
      Matrix covariance = fit::root_of(part) * fit::root_of(part).transpose();
      covariance.diagonal().array() += square(blur);
      part = fit::component_of({fit::as_matrix(part.centre, 1), covariance}, part.weight);
    }
  }
  rare::ImportanceMixture mixture;
  const double share = route.importance.empty() ? 1 : share_of_wide_draws;
  rare::add(mixture, route.importance, 1 - share);
  for (const double spread : wide_spreads)
    rare::add(mixture, {rare::round_shape(dimension, spread)}, share / real(wide_spreads.size()));
  // Draws are free, so none need walk.
  if (!route.importance.empty()) route.kind = rare::Route::Kind::draws;
  route.importance = std::move(mixture);
  if (route.levels.empty()) route.levels.emplace_back();
}

std::vector<std::size_t> events_pursued(const Run& run) {
  const Estimands& estimands = run.target().estimands();
  std::vector<std::size_t> events;
  for (std::size_t e = 0; e < estimands.events().size() && may_pursue(run); ++e) {
    if (!estimands.rules_out(estimands.of_event(e))) events.push_back(e);
  }
  return events;
}

class EventEmulation final : public fit::Emulation {
 public:
  EventEmulation(EventStandIn& stand_in, Run& run, std::vector<char> random)
      : stand_in_(stand_in), run_(run), space_(run.target(), false), random_(std::move(random)) {}

  [[nodiscard]] std::size_t peaks() const override { return 1; }
  [[nodiscard]] double log_scale() const override { return stand_in_.fit.log_evidence; }

  [[nodiscard]] fit::Emulated at(Matrix points) const override {
    const std::vector<double> flat = fit::as_vector(points.transpose().reshaped());
    const CandidateSource source(stand_in_.fit);
    const Index count = points.rows();
    return {std::move(points),
            fit::as_matrix(source.densities(flat, source.bulk_densities(flat)), 1),
            fit::as_matrix(free_calls().log_densities(flat), 1), fit::Flags::Constant(count, false),
            Eigen::ArrayXi::Zero(count)};
  }

  [[nodiscard]] Matrix quantities(const fit::Emulated& at) const override {
    return quantities_at(at.points);
  }

  [[nodiscard]] std::size_t draws_needed() const override {
    double variance = 0;
    for (const Pursuit& each : stand_in_.fit.rare.pursuits) variance += each.route.variance;
    return static_cast<std::size_t>(draws_per_variance * std::fmin(variance, most_variance));
  }

  [[nodiscard]] Column chances(const fit::Emulated& draws) const override {
    const Column shares = fit::shares_of(draws.log_weights());
    const Column denied = (shares > 0).select(fit::shares_of_denied(shares), 0);
    const std::vector<Pursuit>& pursuits = stand_in_.fit.rare.pursuits;
    const Matrix values = quantities(draws);
    Column all = bulk_share * shares + denied_share * denied;
    for (const Pursuit& pursuit : pursuits) {
      const Column inside = (margins_at(pursuit, draws.points, values) < 0).select(shares, 0);
      const double rest = (1 - bulk_share - denied_share) / real(pursuits.size());
      if (stand_in_.quantities.surface.empty() || inside.sum() == 0) {
        all += rest * denied;
        continue;
      }
      const Column ratios = shares * (inside.sum() / inside.square().sum());
      const Column alike = (ratios / weights_alike.lower).min(weights_alike.upper / ratios).min(1);
      all +=
          rest * (share_within * inside / inside.sum() + (1 - share_within) * alike / alike.sum());
    }
    return all / all.sum();
  }

  [[nodiscard]] double doubt(const fit::Emulated& draws,
                             std::span<const fit::Trial> fresh) const override {
    if (fit::falls_short(stand_in_.quantities, fresh)) return infinity;
    const Matrix values = quantities(draws);
    for (const Pursuit& pursuit : stand_in_.fit.rare.pursuits) {
      const Nearness nearness(margins_at(pursuit, draws.points, values),
                              fit::shares_of(draws.log_weights()));
      const auto surprises = [&](const fit::Trial& trial) {
        const Matrix point = fit::as_matrix(trial.point, space_.dimension());
        return !trial.quantities.empty() &&
               margins_at(pursuit, point, fit::as_matrix(trial.quantities, random_.size()))[0] <
                   0 &&
               nearness(margins_at(pursuit, point, quantities_at(point))[0]) > most_surprise;
      };
      if (!pursuit.route.weighs() || !nearness.reached() || std::ranges::any_of(fresh, surprises))
        return infinity;
    }
    return 0;
  }

  void refit(std::span<const fit::Trial* const> trials, Rng& rng) override {
    FitState& fit = stand_in_.fit;
    fit.rare.pursuits.clear();
    if (trials.empty()) {
      for (const std::size_t event : events_pursued(run_))
        fit.rare.pursuits.push_back({{event}, {}});
    } else {
      trials = trials.first(std::min(trials.size(), fit::most_calls_fitted));
      stand_in_.quantities = refitted(
          stand_in_.quantities,
          {magnification * normals_at(fit::rows_of(trials)), Column::Ones(std::ssize(trials))},
          trials, random_);
      FreeCalls calls = free_calls();
      add_pursuits(fit, events_pursued(run_), run_.target(), calls, rng);
    }
    for (Pursuit& pursuit : fit.rare.pursuits) widen(pursuit.route, space_.dimension());
  }

 private:
  [[nodiscard]] Matrix proposed(std::size_t count, Rng& rng) const override {
    std::vector<double> points;
    CandidateSource(stand_in_.fit).draw(count, rng, points);
    return fit::as_matrix(points, space_.dimension());
  }

  [[nodiscard]] Matrix normals_at(Matrix points) const {
    std::vector<double> normals(space_.dimension());
    for (auto row : points.rowwise()) {
      stand_in_.fit.rare.transport.locate(fit::as_vector(row.transpose()), normals);
      std::ranges::copy(normals, row.begin());
    }
    return points;
  }

  [[nodiscard]] Matrix quantities_at(const Matrix& points) const {
    return fit::quantities_at(stand_in_.quantities, magnification * normals_at(points),
                              random_.size());
  }

  [[nodiscard]] Column margins_at(const Pursuit& pursuit, const Matrix& points,
                                  const Matrix& values) const {
    Column margins = Column::Constant(points.rows(), infinity);
    for (Index i = 0; i < points.rows(); ++i) {
      const std::vector<double> x = space_.place(fit::as_vector(points.row(i).transpose())).x;
      if (x.empty()) continue;
      margins[i] = margin_of(pursuit.limit_state, run_.target(), x,
                             fit::as_vector(values.row(i).transpose()));
    }
    return margins;
  }

  /// The model's own density, and the emulator's quantities.
  [[nodiscard]] FreeCalls free_calls() const {
    return {run_, [this](std::vector<Question> questions) {
              std::vector<double> floors;
              for (Question& question : questions) {
                floors.push_back(std::exchange(question.derive_above, infinity));
                question.want = Want::given;
              }
              std::vector<Answer> answers = run_.evaluate(questions, "emulating");
              std::vector<Answer*> derived;
              std::vector<double> points;
              for (std::size_t i = 0; i < answers.size(); ++i) {
                if (!(answers[i].log_density > floors[i])) continue;
                derived.push_back(&answers[i]);
                std::ranges::copy(space_.point_of(questions[i].point), std::back_inserter(points));
              }
              const Matrix values = quantities_at(fit::as_matrix(points, space_.dimension()));
              for (Index i = 0; Answer * answer : derived)
                answer->quantities = fit::as_vector(values.row(i++).transpose());
              return answers;
            }};
  }

  EventStandIn& stand_in_;
  Run& run_;
  FreeSpace space_;
  std::vector<char> random_;
};

}  // namespace

std::optional<EventStandIn> fitted_to_density(Run& run) {
  EventStandIn stand_in;
  if (!refit_proposal(run, stand_in.fit)) return {};
  FreeCalls calls(run, "fitting");
  Rng rng = stream(run.state().setup, Purpose::rare, 0);
  fit_transport(stand_in.fit, calls, rng);
  return stand_in;
}

bool pursues_all(const Run& run, const EventStandIn& stand_in) {
  return std::ranges::all_of(events_pursued(run),
                             [&](std::size_t e) { return stand_in.fit.rare.of(e) != nullptr; });
}

void describe_events(Result& result, const Run& run, const EventStandIn& stand_in,
                     std::int64_t calls) {
  result.search = stand_in.fit.findings.search;
  if (result.status == Status::met && !stand_in.fit.rare.empty()) {
    result.warnings.push_back(
        fmt::format("the events are emulated, so a narrow piece that none of the {} calls came "
                    "near may have escaped",
                    calls));
  }
  const std::vector<PartMass> whole = result.parts;
  add_rare_events(result, run, stand_in.fit.rare);
  // No call has corrected the probabilities at other thresholds.
  result.parts = whole;
  for (RareEvent& event : result.rare_events) {
    event.curve.clear();
    const Estimate& found = result[event.name];
    // The pieces share the event's error by their sizes.
    for (Piece& piece : event.pieces) {
      piece.mcse =
          std::hypot(piece.mcse, std::sqrt(std::max(0.0, piece.share * (1 - piece.share))) *
                                     found.mcse.value_or(0) / found.mean.value_or(1));
    }
  }
}

std::unique_ptr<fit::Emulation> emulation_of(EventStandIn& stand_in, Run& run,
                                             std::vector<char> random) {
  return std::make_unique<EventEmulation>(stand_in, run, std::move(random));
}

}  // namespace shingle::engine
