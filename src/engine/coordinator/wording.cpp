#include "engine/coordinator/wording.hpp"

#include <fmt/format.h>

#include "io/text.hpp"

namespace shingle::engine {
namespace {

using Lines = std::vector<std::string>;

// More would bury the estimates.
constexpr std::size_t most_lines = 8;
constexpr std::size_t most_coordinates = 20;
// Under this probability a tail cover costs less than plain chains.
constexpr double rare = 1e-3;
// At the usual acceptance rate of a fifth, chance alone stalls a chain for under 100 steps.
constexpr std::int64_t sticking_steps = 400;

std::string in_words(const Fault& fault) {
  const std::string worst = fault.variable.empty() ? "the log density" : io::quote(fault.variable);
  switch (fault.kind) {
    case Fault::Kind::stuck:
      return fmt::format(
          "a chain did not move in {} steps. Try another --kernel, or check the model's density "
          "near its starting points",
          fault.steps);
    case Fault::Kind::disagreement:
      return fmt::format(
          "the chains disagree on {} (R-hat {:.3g}) though each mixes well, so they have probably "
          "settled in different modes. Try --cover modes, or a cover with narrow parts across the "
          "gap",
          worst, fault.rhat);
    case Fault::Kind::too_slow:
      break;
  }
  return fmt::format(
      "the chains had not converged after {} steps each (R-hat {:.3g} for {}). Try another "
      "--kernel or parameterisation, or --cover modes",
      fault.steps, fault.rhat, worst);
}

std::string in_words(Doubt doubt, const PartState& part) {
  switch (doubt) {
    case Doubt::fault:
      return in_words(part.fault.value_or(Fault{}));
    case Doubt::stuck:
      return "a chain or a parameter has stopped moving. Try another --kernel";
    case Doubt::heavy_weights:
      return "the importance sampler's weights are too uneven to give an error. Widen its proposal";
    case Doubt::poor_reference:
      return "its shape is too far from a normal or Student one to be weighed by bridge sampling. "
             "Try another parameterisation, or a cover with overlaps";
    case Doubt::slow:
      return "the chains mix too slowly, or disagree, for the errors to be measured. Try another "
             "--kernel, more steps, or --cover modes";
    case Doubt::disagreement:
      return "the chains disagree by more than their errors allow. Try --cover modes, or a cover "
             "with narrow parts across the bottleneck";
    default:
      return {};
  }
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

Lines explain(cause::Doubts /*cause*/, const Run& run) {
  const CoveredTarget& target = run.target();
  const Assessment& assessment = run.assessment();
  const cover::Grid& grid = target.grid();
  std::vector<std::string> lines;
  for (std::size_t k = 0; k < assessment.parts.size(); ++k) {
    const std::string cause = in_words(assessment.parts[k].doubt, run.parts()[k]);
    if (cause.empty()) continue;
    lines.push_back(grid.axes().empty() ? cause
                                        : fmt::format("in the part {}: {}",
                                                      run.layout().part_name(target, k), cause));
  }
  for (const cover::Link& link : assessment.missing_links) {
    lines.push_back(fmt::format(
        "the chains of the part {} {} its overlap with {}, so the two cannot be weighed against "
        "each other. Widen the overlap, put a part between them, or try --cover modes",
        grid.name(link.from),
        link.visits == 0 ? "never reached" : fmt::format("made only {:.0f} visits to", link.visits),
        grid.name(link.to)));
  }
  if (const std::size_t count = lines.size(); count > most_lines) {
    lines.resize(most_lines);
    lines.push_back(fmt::format("and {} more like these", count - most_lines));
  }
  if (!lines.empty() && target.about().estimated)
    lines.emplace_back(
        "an estimated likelihood allows no --cover modes, but a new run with more --particles may "
        "help");
  return lines;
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

Lines explain(const cause::OutOfReach& cause, const Run& run) {
  const Estimands& estimands = run.target().estimands();
  const EstimateIndex q = cause.estimate;
  const bool try_tail = estimands.includes(q) && estimands[q].kind == Estimand::Kind::event &&
                        run.assessment().mean(q) < rare && !run.layout().reaches_rare_events();
  return {
      fmt::format("the bound is out of reach: {} needs about {:.2g} samples or more, and --n-max "
                  "allows {:.2g}. "
                  "Loosen the bound{} or raise --n-max",
                  io::quote(estimands.includes(q) ? estimands[q].name : "a mode's mass"),
                  cause.need, cause.room, try_tail ? ", try --cover tail," : "")};
}

Lines explain(cause::DatabaseFull /*cause*/, const Run& /*run*/) {
  return {"the database is full, short of the bound. Raise --n-max or --thin"};
}

Lines explain(cause::NotFinite cause, const Run& run) {
  return {fmt::format("{} is NaN or infinite in some samples, so it has no mean",
                      io::quote(run.target().estimands()[cause.estimate].name))};
}

Lines explain(cause::Divergences /*cause*/, const Run& /*run*/) {
  return {"so many steps diverged that part of the posterior may have been missed"};
}

Lines explain(cause::PilotFault /*cause*/, const Run& run) {
  return {"in the pilot run, " + in_words(Doubt::fault, run.parts()[0])};
}

/// About the model's NaNs and rejections, a noisy likelihood, and divergences.
Lines remarks_on(const Counts& counts, const CoveredTarget& target) {
  Lines lines;
  if (counts.bad.nans > 0) {
    lines.push_back(
        fmt::format("the density{} was NaN at {} points, which were rejected; the first: {}",
                    target.grid().axes().empty() ? "" : " or an axis of the cover", counts.bad.nans,
                    show_point(counts.bad.first_nan, target)));
  }
  if (counts.bad.rejections > 0) {
    lines.push_back(fmt::format("the model rejected {} points; the first time it said: {}",
                                counts.bad.rejections, counts.bad.first_rejection));
  }
  if (counts.noise.longest_stall >= sticking_steps) {
    lines.push_back(fmt::format(
        "a chain stuck for {} steps, which a noisy likelihood estimate does; it had up to {} "
        "particles. Start a new run with more --particles",
        counts.noise.longest_stall, counts.noise.particles));
  }
  if (target.setup().particles == 0 && counts.noise.particles == kernels::most_particles) {
    lines.push_back(
        fmt::format("the likelihood estimate is noisy even with {} particles, which makes the run "
                    "slow. The model may not suit the data",
                    kernels::most_particles));
  }
  if (counts.divergences > 0) {
    lines.push_back(
        fmt::format("{} of {} steps diverged. A non-centred parameterisation often helps",
                    counts.divergences, counts.sampling_steps));
  }
  return lines;
}

}  // namespace

Lines reasons_for(const Ending& ending, const Run& run) {
  Lines lines;
  for (const Cause& cause : ending.causes) {
    std::ranges::move(std::visit([&](const auto& kind) { return explain(kind, run); }, cause),
                      std::back_inserter(lines));
  }
  return lines;
}

Lines warnings_of(const Run& run) {
  Lines lines = remarks_on(run.counts(), run.target());
  std::ranges::move(run.layout().warnings(run.state()), std::back_inserter(lines));
  std::ranges::copy(run.target().about().warnings, std::back_inserter(lines));
  if (run.state().setup.chains == 1)
    lines.emplace_back("one chain cannot be checked against others");
  return lines;
}

}  // namespace shingle::engine
