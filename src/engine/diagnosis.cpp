#include "engine/diagnosis.hpp"

#include <fmt/format.h>

namespace shingle::engine {
namespace {

constexpr std::size_t most_lines = 8;
// At the usual acceptance rate of a fifth, chance alone stalls a chain for under 100 steps.
constexpr std::int64_t sticking_steps = 400;
constexpr std::int64_t few_divergences = 10;

std::string in_words(Doubt doubt, const PartState& part) {
  switch (doubt) {
    case Doubt::fault:
      return part.fault;
    case Doubt::stuck:
      return "a chain or a parameter has stopped moving. Try another --kernel";
    case Doubt::heavy_weights:
      return "the importance sampler's weights are too uneven to give an error. Widen its proposal";
    case Doubt::weak_bridge:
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

std::string show_point(View x, const Scene& scene) {
  std::vector<std::string> pairs;
  for (std::size_t i = 0; i < std::min<std::size_t>(x.size(), 20); ++i) {
    const bool named = x.size() == scene.dimension();
    pairs.push_back(
        fmt::format("{}{}", named ? scene.about().parameters[i].name + " = " : "", x[i]));
  }
  return fmt::format("{}{}", fmt::join(pairs, ", "), pairs.size() < x.size() ? ", ..." : "");
}

}  // namespace

std::vector<std::string> diagnose(const RunState& state, const Scene& scene,
                                  const Assessment& assessment) {
  const cover::Grid& grid = scene.grid();
  std::vector<std::string> lines;
  for (std::size_t k = 0; k < assessment.parts.size(); ++k) {
    const std::string cause = in_words(assessment.parts[k].doubt, state.parts[k]);
    if (cause.empty()) continue;
    lines.push_back(
        grid.axes().empty() ? cause : fmt::format("in the part {}: {}", scene.part_name(k), cause));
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
  if (!lines.empty() && scene.about().estimated)
    lines.emplace_back(
        "an estimated likelihood allows no --cover modes, but a new run with more --particles may "
        "help");
  return lines;
}

bool too_divergent(const Counts& counts, const Counts& excused) {
  const std::int64_t divergences = counts.divergences - excused.divergences;
  return divergences > few_divergences &&
         100 * divergences > counts.sampling_steps - excused.sampling_steps;
}

std::vector<std::string> remark_on(const Counts& counts, const Scene& scene) {
  std::vector<std::string> lines;
  if (counts.bad.nans > 0) {
    lines.push_back(
        fmt::format("the density{} was NaN at {} points, which were rejected; the first: {}",
                    scene.grid().axes().empty() ? "" : " or an axis of the cover", counts.bad.nans,
                    show_point(counts.bad.first_nan, scene)));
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
  if (scene.setup().particles == 0 && counts.noise.particles == kernels::most_particles) {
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

}  // namespace shingle::engine
