#include "engine/coordinator/wording.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "base/text.hpp"
#include "engine/layouts/table.hpp"
#include "search/runaway.hpp"

namespace shingle::engine {
namespace {

using Lines = std::vector<std::string>;

// More would bury the estimates.
constexpr std::size_t most_lines = 8;
constexpr std::size_t most_coordinates = 20;
constexpr std::size_t most_considered = 1000;
// At the usual acceptance rate of a fifth, chance alone stalls a chain for under 100 steps.
constexpr std::int64_t sticking_steps = 400;

/// Each of `remedies` that is not empty, as a sentence. All take a new run.
std::string advice(Lines remedies) {
  std::erase(remedies, "");
  return remedies.empty() ? "" : fmt::format(". Try {}", fmt::join(remedies, ", or "));
}

std::string other_kernel(const Run& run) {
  const CoveredTarget& target = run.target();
  if (target.about().estimated) return "more --particles";
  // The general kernels come best first, so only a model's own has anything better after it.
  const Lines names = able_kernels(run);
  const auto other =
      std::ranges::find_if(names, [&](const auto& name) { return name != target.kernel_name(); });
  if (other == names.end() || (!target.own_kernel() && other != names.begin())) return {};
  return "--kernel " + *other;
}

std::string modes_cover(const Run& run) {
  return can_seek_modes(run.target()) && !run.layout().separates_modes() ? "--cover modes" : "";
}

std::string gradient(const Run& run) {
  return run.target().about().has_gradient || !run.target().continuous()
             ? ""
             : "giving the model a gradient";
}

/// The variables that are reported, or else the parameters, for which `notable` holds at x.
std::string variables_at(View x, const Target& target, const std::function<bool(double)>& notable) {
  const Estimands& estimands = target.estimands();
  Lines pairs;
  const auto consider = [&](VariableIndex v) {
    if (pairs.size() == most_lines || estimands[v].random) return;
    if (const double value = target.value(v, x); notable(value))
      pairs.push_back(fmt::format("{} = {:.3g}", io::quote(estimands[v].name), value));
  };
  // Each may cost a call that derives them all.
  std::ranges::for_each(estimands.reported() | std::views::take(most_considered), consider);
  if (pairs.empty()) {
    for (std::size_t i = 0; i < x.size(); ++i) consider({i});
  }
  return fmt::format("{}", fmt::join(pairs, ", "));
}

std::string of_slowest(std::size_t part, const Run& run) {
  const auto& parts = run.assessment().parts;
  const auto slowest = part < parts.size() ? parts[part].slowest : std::nullopt;
  return slowest
             ? fmt::format("; {} mixes worst", io::quote(run.target().estimands()[*slowest].name))
             : "";
}

std::string of_divergences(std::size_t part, const Run& run) {
  const BadPoints& bad = run.counts().bad;
  if (bad.last_infinity.size() == run.target().dimension()) {
    return fmt::format(
        "chains keep meeting an infinite density, as at {}, so mass lies nearer that point than a "
        "double can be. Try a prior that is finite there, or write the model in the log or the "
        "logit",
        variables_at(bad.last_infinity, run.target(), [](double) { return true; }));
  }
  return "so many steps diverged or stalled that part of the posterior may have been missed, as "
         "in a funnel" +
         of_slowest(part, run) +
         advice({gradient(run), "a non-centred parameterisation", other_kernel(run)});
}

std::string in_words(const WarmUpDiagnostic& fault, std::size_t part, const Run& run) {
  const std::string worst = fault.variable.empty() ? "the log density" : io::quote(fault.variable);
  switch (fault.kind) {
    case WarmUpDiagnostic::Kind::stuck:
      return fmt::format("a chain did not move in {} steps", fault.steps) +
             advice({other_kernel(run), "a look at the model's density near its starting points"});
    case WarmUpDiagnostic::Kind::disagreement:
      return fmt::format(
                 "the chains disagree on {} (R-hat {:.3g}) though each mixes well, so they have "
                 "probably settled in different modes",
                 worst, fault.rhat) +
             advice({modes_cover(run), "a cover with narrow parts across the gap"});
    case WarmUpDiagnostic::Kind::divergent:
      return of_divergences(part, run);
    case WarmUpDiagnostic::Kind::rounding:
      return "the log density is so large that its shape is lost to rounding. Leave out its "
             "constant terms, and compute it in double precision. If a huge negative number stands "
             "for a density of zero, no start found any other: narrow the ranges";
    case WarmUpDiagnostic::Kind::too_slow:
      break;
  }
  return fmt::format("the chains had not converged after {} steps each (R-hat {:.3g} for {})",
                     fault.steps, fault.rhat, worst) +
         advice({gradient(run), "another parameterisation", other_kernel(run), modes_cover(run)});
}

std::string in_words(PartDiagnostic diagnostic, std::size_t part, const Run& run) {
  switch (diagnostic) {
    case PartDiagnostic::fault:
      return in_words(run.parts()[part].fault.value_or(WarmUpDiagnostic{}), part, run);
    case PartDiagnostic::divergent:
      return of_divergences(part, run);
    case PartDiagnostic::stuck:
      return "a chain or a parameter has stopped moving" +
             advice({other_kernel(run), "moving the parameter's origin nearer its values"});
    case PartDiagnostic::heavy_weights:
      return "the importance sampler's weights are too uneven to give an error. Widen its proposal";
    case PartDiagnostic::poor_reference:
      return "its shape is too far from a normal or Student one to be weighed by bridge sampling" +
             advice({"another parameterisation", "a cover with overlaps"});
    case PartDiagnostic::slow:
      return "the chains mix too slowly, or disagree, for the errors to be measured" +
             of_slowest(part, run) +
             advice(
                 {gradient(run), "another parameterisation", other_kernel(run), modes_cover(run)});
    case PartDiagnostic::disagreement:
      return "the chains disagree by more than their errors allow" + of_slowest(part, run) +
             advice({modes_cover(run), "a cover with narrow parts across the bottleneck"});
    default:
      return {};
  }
}

Lines cut_short(Lines lines) {
  if (const std::size_t count = lines.size(); count > most_lines) {
    lines.resize(most_lines);
    lines.push_back(fmt::format("and {} more like these", count - most_lines));
  }
  return lines;
}

/// What follows the name of an event that has no error.
std::string of_diagnosed_event(std::size_t e, const Run& run) {
  const Assessment& found = run.assessment();
  const EstimateIndex q = run.target().estimands().of_event(e);
  const double bound = found.upper_bound(e).value_or(1);
  const std::vector<SoughtEvent> sought = run.design().sought;
  if (const auto event = std::ranges::find(sought, e, &SoughtEvent::event);
      event != sought.end() && found.diagnostic(q) == EstimateDiagnostic::unweighed) {
    return fmt::format(" {}. Allowing for pieces that nothing leads to, it is under {:.2g}",
                       event->failure, bound);
  }
  return fmt::format(
      " is undecided with probability {:.2g}, where a value is NaN or the model fails. It is at "
      "least about {:.2g}, and under {:.2g}",
      found.undefined[e], found.mean(q), bound);
}

/// Of the estimates that are watched, or of the others.
Lines diagnostics_of(const Run& run, bool watched) {
  const Estimands& estimands = run.target().estimands();
  Lines lines;
  for (const EstimateIndex q : estimates_between(0, estimands.row_size())) {
    if (run.assessment().watches(q, estimands) != watched || !run.assessment().lacks_error(q))
      continue;
    std::string& line = lines.emplace_back(io::quote(estimands[q].name));
    if (estimands[q].kind == Estimand::Kind::event) {
      line += of_diagnosed_event(q.place - estimands.reported().size(), run);
      continue;
    }
    line += run.assessment().diagnostic(q) == EstimateDiagnostic::not_finite
                ? " is NaN or infinite in some samples, so it has no mean"
                : " has a tail so heavy that it has no variance, or none that samples could show, "
                  "so its mean has no standard error; "
                  "its quantiles hold";
    if (!watched) continue;
    const bool derived = estimands.reported()[q.place].place >= run.target().dimension();
    line += derived ? ". Leave it out with --ignore" : ". Name only the others in --watch";
    line += "; the other errors hold";
  }
  return cut_short(std::move(lines));
}

std::string show_point(View x, const CoveredTarget& target) {
  std::vector<std::string> pairs;
  for (std::size_t i = 0; i < std::min(x.size(), most_coordinates); ++i) {
    const bool named = x.size() == target.dimension();
    pairs.push_back(
        fmt::format("{}{}", named ? target.about().parameters[i].name + " = " : "", x[i]));
  }
  return fmt::format("{}{}", fmt::join(pairs, ", "), pairs.size() < x.size() ? ", ..." : "");
}

Lines explain(cause::PartDiagnostics /*cause*/, const Run& run) {
  const CoveredTarget& target = run.target();
  const Assessment& assessment = run.assessment();
  const cover::Grid& grid = target.grid();
  std::vector<std::string> lines;
  for (std::size_t k = 0; k < assessment.parts.size(); ++k) {
    const std::string cause = in_words(assessment.parts[k].diagnostic, k, run);
    if (cause.empty()) continue;
    lines.push_back(grid.axes().empty() ? cause
                                        : fmt::format("in the part {}: {}",
                                                      run.layout().part_name(target, k), cause));
  }
  // The user knows nothing of a subset, so its part stands for it.
  const auto outermost = [&](std::size_t part) { return grid.parent(part).value_or(part); };
  std::set<std::pair<std::size_t, std::size_t>> named;
  for (cover::Link link : assessment.missing_links) {
    if (outermost(link.from) != outermost(link.to))
      link = {outermost(link.from), outermost(link.to), link.share, link.visits};
    if (!named.emplace(link.from, link.to).second) continue;
    lines.push_back(fmt::format(
        "the chains of the part {} {} its overlap with {}, so the two cannot be weighed against "
        "each other. Widen the overlap, or put a part between them{}",
        grid.name(link.from),
        link.visits == 0 ? "never reached"
                         : fmt::format("made only {:.0f} visits to", std::floor(link.visits)),
        grid.name(link.to), advice({modes_cover(run)})));
  }
  return cut_short(std::move(lines));
}

Lines explain(cause::Signal /*cause*/, const Run& /*run*/) { return {"stopped by a signal"}; }

Lines explain(cause::OutOfTime /*cause*/, const Run& /*run*/) {
  return {"the time (--max-time) ran out"};
}

Lines explain(cause::OutOfSteps cause, const Run& run) {
  return {fmt::format("the budget of steps (--max-steps) ran out at {}{}",
                      run.options().max_steps.value_or(0),
                      cause.in_warm_up ? ", before the chains had converged in warm-up" : "")};
}

Lines explain(cause::OutOfCalls /*cause*/, const Run& run) {
  return {fmt::format("the budget of {} calls (--max-calls) ran out",
                      run.options().max_calls.value_or(0))};
}

Lines explain(const cause::OutOfReach& cause, const Run& run) {
  const Estimands& estimands = run.target().estimands();
  const EstimateIndex q = cause.estimate;
  const bool try_tail = estimands.has_tail(q) && run.assessment().mean(q) < rare_event &&
                        !run.layout().reaches_rare_events();
  const bool unseen = estimands.includes(q) && estimands[q].kind == Estimand::Kind::event &&
                      run.assessment().mean(q) == 0;
  return {fmt::format(
      "the bound is out of reach: {} {}needs about {:.2g} samples or more, and --n-max allows "
      "{:.2g}. Loosen the bound{} or raise --n-max",
      io::quote(estimands.includes(q)                  ? estimands[q].name
                : q == run.assessment().log_evidence() ? "log_evidence"
                                                       : "a mode's mass"),
      unseen ? "was never seen, so it " : "", cause.need, cause.room,
      try_tail ? ", try --cover tail," : "")};
}

Lines explain(cause::DatabaseFull /*cause*/, const Run& /*run*/) {
  return {"the database is full, short of the bound. Raise --n-max or --thin"};
}

Lines explain(cause::EstimateDiagnostics /*cause*/, const Run& run) {
  return diagnostics_of(run, true);
}

Lines explain(cause::BeyondReach cause, const Run& run) {
  return {fmt::format(
      "{} has mass nearer a bound than a double can be, which no chain can reach; the posterior "
      "may also be improper there. Write the model in its log or logit, or give it a prior that "
      "is finite at its bounds",
      io::quote(run.target().estimands()[cause.parameter].name))};
}

Lines explain(const cause::Improper& cause, const Run& run) {
  const auto far = [](double value) {
    return std::abs(value) > std::sqrt(kernels::runaway_distance);
  };
  return {fmt::format(
      "the posterior is improper: the density does not fall off on the way to {}, so chains would "
      "drift for ever. Give these a proper prior, or fix one that the data cannot identify",
      variables_at(cause.point, run.target(), far))};
}

Lines explain(cause::NoPeak /*cause*/, const Run& /*run*/) {
  return {
      "the search for modes came to no peak that could hold a chain, as happens down the neck "
      "of a funnel. Try a non-centred parameterisation, or --cover none"};
}

Lines explain(const cause::MissedMass& cause, const Run& run) {
  return {fmt::format("the audit found mass that the chains have missed, near {}{}",
                      variables_at(cause.point, run.target(), [](double /*any*/) { return true; }),
                      advice({run.state().unfit ? "" : "--cover temperature, with no --kernel"}))};
}

Lines explain(cause::UnfinishedSearch cause, const Run& run) {
  return {fmt::format(
      "the search for modes looks incomplete: after {} starts it was still finding new ones, or "
      "had "
      "found some only once or twice. Narrow {}",
      cause.starts, run.options().init ? "--init" : "the starts with --init, or the ranges")};
}

Lines explain(cause::PilotDiagnostic /*cause*/, const Run& run) {
  return {"in the pilot run, " + in_words(PartDiagnostic::fault, 0, run)};
}

std::string of_noise(const Run& run) {
  return fmt::format("the log density is noisy: two calls at one point differed by {:.2g}",
                     run.state().noise.value_or(0));
}

Lines explain(cause::Noise /*cause*/, const Run& run) {
  return {of_noise(run) +
          ". Samples follow the posterior only if the density, and not its logarithm, is unbiased. "
          "If it is, say so with --unbiased; otherwise take the noise out, as by a fixed seed"};
}

Lines explain(const cause::Failures& cause, const Run& run) {
  const auto& events = run.target().estimands().events();
  return {fmt::format(
      "the model failed at {} of {} points tried beside the samples{}, so the points where it "
      "fails may hold real mass, which the estimates leave out. Fix the model, or have it throw "
      "a Rejection there if they are to have none",
      cause.failed, cause.tried, cause.event ? " of " + io::quote(events[*cause.event].name) : "")};
}

/// About the model's NaNs and rejections, a noisy likelihood, and divergences.
Lines remarks_on(const Counts& counts, const CoveredTarget& target) {
  Lines lines;
  if (counts.bad.nans > 0 && counts.bad.fails_nearby()) {
    lines.push_back(fmt::format(
        "the density{} was NaN, or overflowed, at {} points, which were rejected; the first: {}",
        target.grid().axes().empty() ? "" : " or an axis of the cover", counts.bad.nans,
        show_point(counts.bad.first_nan, target)));
  }
  if (counts.bad.rejections > 0) {
    lines.push_back(fmt::format("the model rejected {} points; the first time it said: {}",
                                counts.bad.rejections, counts.bad.first_rejection));
  }
  if (counts.bad.failures > 0) {
    lines.push_back(fmt::format("the model failed at {} points, which were rejected; for one, {}",
                                counts.bad.failures, counts.bad.first_failure));
  }
  if (counts.noise.longest_stall >= sticking_steps) {
    lines.push_back(fmt::format(
        "a chain stuck for {} steps, which a noisy likelihood estimate does; it had up to {} "
        "particles. Start a new run with more --particles",
        counts.noise.longest_stall, counts.noise.particles));
  }
  if (target.setup().particles == 0 && counts.noise.particles == most_particles) {
    lines.push_back(
        fmt::format("the likelihood estimate is noisy even with {} particles, which makes the run "
                    "slow. The model may not suit the data",
                    most_particles));
  }
  if (counts.divergences > 0) {
    lines.push_back(fmt::format("{} of {} steps diverged or stalled", counts.divergences,
                                counts.sampling_steps));
  }
  return lines;
}

}  // namespace

Lines reasons_for(const Ending& ending, const Run& run) {
  Lines lines;
  std::vector<Cause> causes = ending.causes;
  // Whoever would go on with a stopped run should know that it cannot be met.
  if (const auto objection = run.layout().objection(run.state());
      objection && ending.status == Status::stopped)
    causes.push_back(*objection);
  for (const Cause& cause : causes) {
    std::ranges::move(std::visit([&](const auto& kind) { return explain(kind, run); }, cause),
                      std::back_inserter(lines));
  }
  return lines;
}

Lines warnings_of(const Run& run) {
  Lines lines = remarks_on(run.counts(), run.target());
  if (run.state().noise > 0 && run.options().unbiased)
    lines.push_back(of_noise(run) + ". Runs do not repeat, and new data are sampled afresh");
  std::ranges::move(diagnostics_of(run, false), std::back_inserter(lines));
  const Assessment& found = run.assessment();
  for (std::size_t e = 0; e < found.upper_bounds.size(); ++e) {
    if (found.undefined[e] == 0 || found.upper_bound(e)) continue;
    lines.push_back(fmt::format(
        "{} is undecided with probability {:.1g}, where a value is NaN or the model fails. That is "
        "well within its error",
        io::quote(run.target().estimands().events()[e].name), found.undefined[e]));
  }
  std::ranges::copy(run.target().about().warnings, std::back_inserter(lines));
  if (run.state().setup.chains == 1)
    lines.emplace_back("one chain cannot be checked against others");
  return lines;
}

}  // namespace shingle::engine
