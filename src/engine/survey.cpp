#include "engine/survey.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "cover/layout.hpp"
#include "io/text.hpp"
#include "simd/math.hpp"
#include "stats/numeric.hpp"
#include "stats/weights.hpp"

namespace shingle::engine {
namespace {

// Fixed, so that the layout does not depend on the number of ranks.
constexpr std::size_t pilot_chains = 8;
// Enough for a probability of 1e-100, below which squared errors would underflow.
constexpr std::size_t most_cuts = 150;
constexpr double weakest_tail_link = 0.03;
constexpr std::int64_t most_narrowings = 6;

using States = std::vector<std::vector<double>>;

void start_chains(Crew& crew, RunState& state, std::vector<Axis> axes, bool pilot,
                  const States& samples) {
  const cover::Grid grid(axes);
  const std::size_t chains =
      pilot ? pilot_chains : std::max(state.chains_wanted, least_chains(grid.parts()));
  state.pilot = pilot;

  // Each chain starts from a pilot sample in its part, if there is one.
  States starts(samples.empty() ? 0 : chains);
  std::vector<std::vector<std::size_t>> inside(grid.parts());
  const Columns& columns = crew.scene().columns();
  for (std::size_t i = 0; i < samples.size(); ++i) {
    std::vector<double> values;
    for (const Axis& axis : grid.axes()) {
      values.push_back(columns.value(columns.variable(axis.name, "--cover"), samples[i]));
    }
    for (const std::size_t part : grid.members(grid.cell(values))) inside[part].push_back(i);
  }
  for (std::size_t part = 0; part < grid.parts(); ++part) {
    const std::size_t first = first_chain(part, chains, grid.parts());
    const std::size_t count = first_chain(part + 1, chains, grid.parts()) - first;
    for (std::size_t c = 0; c < count && !inside[part].empty(); ++c) {
      starts[first + c] = samples[inside[part][(2 * c + 1) * inside[part].size() / (2 * count)]];
    }
  }
  begin_epoch(crew, state, std::move(axes), chains, std::move(starts));
}

/// The pilot's states, resampled systematically to equal weights.
States pilot_samples(Crew& crew, std::span<const Ledger> ledgers) {
  const auto chains = crew.ask<Samples>(order::Collect{scales_of(ledgers), {1}, true})[0];
  const std::size_t dimension = crew.scene().dimension();
  std::vector<double> states;
  std::vector<double> weights;
  for (const Samples& chain : chains) {
    states.insert(states.end(), chain.states.begin(), chain.states.end());
    weights.insert(weights.end(), chain.weights.begin(), chain.weights.end());
  }
  // The weights sum to the effective size.
  const auto count = static_cast<std::size_t>(std::round(simd::sum(weights)));
  States samples;
  for (const std::size_t i : stats::resample(weights, count)) {
    const View x = View(states).subspan(i * dimension, dimension);
    samples.emplace_back(x.begin(), x.end());
  }
  if (samples.empty()) throw std::runtime_error("the pilot run gave no sample with any weight");
  return samples;
}

std::vector<double> values_of(const Columns& columns, std::size_t variable, double sign,
                              const States& samples) {
  std::vector<double> values;
  for (const auto& x : samples) {
    const double value = sign * columns.value(variable, x);
    if (!std::isfinite(value)) {
      throw InputError(fmt::format("--cover: {} is not finite in some samples",
                                   io::quote(columns.variables()[variable].name)));
    }
    values.push_back(value);
  }
  return values;
}

/// The first event, or a further one on the same side of the same variable.
Event tail_event(const Columns& columns) {
  if (columns.events().empty())
    throw InputError("--cover tail needs an event: add --prob 'x[1]>6'");
  Event furthest = columns.events()[0];
  for (const Event& event : columns.events()) {
    if (event.variable == furthest.variable && event.above == furthest.above &&
        furthest.happens(event.threshold)) {
      furthest = event;
    }
  }
  return furthest;
}

Axis tail_axis(const Columns& columns, std::vector<Interval> windows) {
  const Event event = tail_event(columns);
  for (Interval& window : windows) {
    if (!event.above) window = {-window.upper, -window.lower};
  }
  return {columns.variables()[event.variable].name, std::move(windows)};
}

std::vector<std::size_t> quantile_variables(const Columns& columns, const Cover& cover) {
  std::vector<std::size_t> variables;
  variables.reserve(cover.over.size());
  for (const std::string& name : cover.over)
    variables.push_back(columns.variable(name, "--cover-over"));
  if (variables.empty()) variables.push_back(0);
  return variables;
}

std::vector<Axis> quantile_axes(const Columns& columns, const Cover& cover, const States& samples) {
  const auto variables = quantile_variables(columns, cover);
  const auto counts = cover::disperse(cover.parts, variables.size());
  std::vector<Axis> axes;
  for (std::size_t a = 0; a < variables.size() && counts[a] > 1; ++a) {
    axes.push_back(
        {columns.variables()[variables[a]].name,
         cover::quantile_intervals(values_of(columns, variables[a], 1, samples), counts[a],
                                   cover.overlap.value_or(0.5 / real(counts[a])))});
  }
  return axes;
}

void check_bridge(const detail::Description& about) {
  constexpr std::size_t most_dimensions = 300;
  if (about.estimated || std::ranges::any_of(about.parameters, &Parameter::integer) ||
      about.parameters.size() > most_dimensions) {
    throw InputError(fmt::format(
        "--cover modes and --bridge need an exact density of at most {} continuous parameters. "
        "Use intervals that overlap",
        most_dimensions));
  }
}

void check_tail(const Columns& columns) {
  const Event event = tail_event(columns);
  const Variable& variable = columns.variables()[event.variable];
  if (event.above ? event.threshold >= variable.range.upper
                  : event.threshold <= variable.range.lower) {
    throw InputError(fmt::format("--cover tail: {} lies outside the model's support", event.name));
  }
}

}  // namespace

void check_grid(const Columns& columns, const Cover& cover) {
  for (const Axis& axis : cover.axes) {
    const Variable& variable = columns.variables()[columns.variable(axis.name, "--cover")];
    cover::check_axis(axis, variable.range, variable.integer,
                      cover.masses.empty() && !cover.bridge);
  }
  const std::size_t parts = cover::Grid(cover.axes).parts();
  if (!cover.masses.empty() && cover.masses.size() != parts) {
    throw InputError(fmt::format("--masses: {} given for {} parts", cover.masses.size(), parts));
  }
}

void retire_chains(Crew& crew, RunState& state) {
  for (const auto& part : crew.ask<Weights>(order::Weigh{std::vector<char>(state.parts.size())})) {
    for (const Weights& chain : part) state.retired += chain.counts;
  }
}

void begin_epoch(Crew& crew, RunState& state, std::vector<Axis> axes, std::size_t chains,
                 std::vector<std::vector<double>> starts, std::vector<std::size_t> firsts) {
  state.parts.assign(cover::Grid(axes).parts(), {});
  state.setup.axes = std::move(axes);
  state.setup.chains = chains;
  state.dealt_for = firsts.empty() ? -1 : state.setup.generation;
  state.setup.firsts = std::move(firsts);
  ++state.setup.epoch;
  crew.command(order::Begin{state.setup, std::move(starts)});
}

void begin_cover(Crew& crew, RunState& state, const Options& options) {
  const Cover& cover = options.cover;
  state.setup.bridged = cover.bridge || cover.kind == Cover::Kind::modes;
  state.setup.axes.clear();
  state.setup.cells.clear();
  state.modes.clear();
  state.cuts.clear();
  crew.command(order::Begin{.setup = state.setup, .stored = true});
  const Columns& columns = crew.scene().columns();
  const bool pilot = cover.kind != Cover::Kind::none && cover.kind != Cover::Kind::grid;
  if (state.setup.bridged) check_bridge(crew.scene().about());
  check_grid(columns, cover);
  if (cover.kind == Cover::Kind::tail) check_tail(columns);
  if (cover.kind == Cover::Kind::quantiles) quantile_variables(columns, cover);

  const std::vector<Axis> axes = cover.kind == Cover::Kind::grid ? cover.axes : std::vector<Axis>();
  const std::size_t parts = cover::Grid(axes).parts();
  state.chains_wanted =
      options.chains.value_or(std::max({std::size_t{8}, least_chains(parts), crew.ranks()}));
  if (state.chains_wanted < least_chains(parts)) {
    throw InputError(
        fmt::format("--chains: {} parts need at least {} chains, two to compare in each", parts,
                    least_chains(parts)));
  }
  state.setup.kernel = crew.scene().kernel_name();
  start_chains(crew, state, axes, pilot, {});
}

double pilot_size(const Options& options) {
  return options.cover.kind == Cover::Kind::tail ? 1000
                                                 : std::max(2000.0, 50 * real(options.cover.parts));
}

void continue_survey(Crew& crew, RunState& state, const Options& options,
                     std::span<const Ledger> ledgers) {
  const States samples = pilot_samples(crew, ledgers);
  const Columns& columns = crew.scene().columns();
  retire_chains(crew, state);
  if (options.cover.kind == Cover::Kind::quantiles) {
    start_chains(crew, state, quantile_axes(columns, options.cover, samples), false, samples);
    return;
  }
  const Event event = tail_event(columns);
  const double sign = event.above ? 1 : -1;
  auto& cuts = state.cuts;
  const auto cut = cover::next_cut(values_of(columns, event.variable, sign, samples),
                                   cuts.empty() ? -infinity : cuts.back(), sign * event.threshold);
  if (cut) cuts.push_back(*cut);
  const bool onward = cut && *cut < sign * event.threshold && cuts.size() < most_cuts;
  auto windows = onward ? std::vector<Interval>{{*cut, infinity}} : cover::tail_windows(cuts);
  start_chains(crew, state, {tail_axis(columns, std::move(windows))}, onward, samples);
}

void extend_tail(Crew& crew, RunState& state, const Options& options, std::size_t known_events) {
  if (options.cover.kind != Cover::Kind::tail) return;
  const Columns& columns = crew.scene().columns();
  const auto known = std::span(columns.events()).first(known_events);
  if (std::ranges::count(known, tail_event(columns).name, &Event::name) > 0) return;
  retire_chains(crew, state);
  state.narrowings = 0;
  begin_cover(crew, state, options);
}

bool narrow_tail(Crew& crew, RunState& state, const Options& options,
                 const Assessment& assessment) {
  if (options.cover.kind != Cover::Kind::tail || assessment.links.empty() ||
      state.narrowings >= most_narrowings) {
    return false;
  }
  const Columns& columns = crew.scene().columns();
  const bool integer = columns.variables()[tail_event(columns).variable].integer;
  const auto is_weak = [&](std::size_t from, std::size_t to) {
    return std::ranges::none_of(assessment.links, [&](const cover::Link& link) {
      return link.from == from && link.to == to && link.share >= weakest_tail_link;
    });
  };
  // The gap after cut i is the lower half of window i + 1, and the upper half of window i.
  std::vector<double> cuts = state.cuts;
  for (std::size_t i = 0; i + 1 < state.cuts.size(); ++i) {
    const double middle = std::midpoint(state.cuts[i], state.cuts[i + 1]);
    const double cut = integer ? std::floor(middle) : middle;
    if (is_weak(i + 1, i + 2) && cut > state.cuts[i] && cut < state.cuts[i + 1])
      cuts.push_back(cut);
  }
  if (cuts.size() == state.cuts.size()) return false;
  std::ranges::sort(cuts);
  state.cuts = std::move(cuts);
  ++state.narrowings;
  retire_chains(crew, state);
  start_chains(crew, state, {tail_axis(columns, cover::tail_windows(state.cuts))}, false, {});
  return true;
}

}  // namespace shingle::engine
