#include "engine/covers/tail.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "cover/layout.hpp"
#include "engine/covers/pilot_run.hpp"

namespace shingle::engine {
namespace {

// Under an absolute bound alone, any far tail would count as known.
constexpr double default_tail_accuracy = 0.05;
// Some 200 of them lie beyond the next cut, which places it well enough.
constexpr double samples_per_cut = 1000;
// Enough for a probability of 1e-100, below which squared errors would underflow.
constexpr std::size_t most_cuts = 150;
// Under this share of a window in the next, two windows cost less than the one.
constexpr double weakest_link = 0.03;
// Each halves the weak gaps, and starts all chains again.
constexpr std::int64_t most_narrowings = 6;

/// The first event, or a further one on the same side of the same variable.
Event tail_event(const Estimands& estimands) {
  if (estimands.events().empty())
    throw InputError("--cover tail needs an event: add --prob 'x[1]>6'");
  Event furthest = estimands.events()[0];
  for (const Event& event : estimands.events()) {
    if (event.variable == furthest.variable && event.above == furthest.above &&
        furthest.happens(event.threshold)) {
      furthest = event;
    }
  }
  return furthest;
}

Axis tail_axis(const Estimands& estimands, std::vector<Interval> windows) {
  const Event event = tail_event(estimands);
  for (Interval& window : windows) {
    if (!event.above) window = {-window.upper, -window.lower};
  }
  return {estimands[event.variable].name, std::move(windows)};
}

class TailLayout final : public Layout {
 public:
  [[nodiscard]] Options completed(Options options) const override {
    options.relative_accuracy = options.relative_accuracy.value_or(default_tail_accuracy);
    return options;
  }

  [[nodiscard]] CoverPlan begin(const Target& target) const override {
    const Event event = tail_event(target.estimands());
    const Interval range = target.estimands()[event.variable].range;
    if (event.above ? event.threshold >= range.upper : event.threshold <= range.lower)
      throw InputError(
          fmt::format("--cover tail: {} lies outside the model's support", event.name));
    return {TailState{}, NewParts{.pilot = true, .chains = pilot_chains}};
  }

  [[nodiscard]] bool outdated(const Target& target, std::size_t known) const override {
    const Estimands& estimands = target.estimands();
    return std::ranges::count(std::span(estimands.events()).first(known),
                              tail_event(estimands).name, &Event::name) == 0;
  }

  [[nodiscard]] double pilot_samples() const override { return samples_per_cut; }

  [[nodiscard]] CoverPlan after_pilot(const Survey& now) const override {
    const Estimands& estimands = now.target().estimands();
    const Points points = pilot_points(now);
    const Event event = tail_event(estimands);
    const double sign = event.above ? 1 : -1;
    auto tail = std::get<TailState>(now.state.cover);
    const auto cut =
        cover::next_cut(values_at(now.target(), event.variable, sign, points),
                        tail.cuts.empty() ? -infinity : tail.cuts.back(), sign * event.threshold);
    if (cut) tail.cuts.push_back(*cut);
    const bool onward = cut && *cut < sign * event.threshold && tail.cuts.size() < most_cuts;
    auto windows =
        onward ? std::vector<Interval>{{*cut, infinity}} : cover::tail_windows(tail.cuts);
    return {std::move(tail),
            parts_along(now, {tail_axis(estimands, std::move(windows))}, points, onward)};
  }

  /// Splits the windows wherever a link is weak.
  [[nodiscard]] std::optional<CoverPlan> mend(const Survey& now,
                                              const Assessment& found) const override {
    const auto& tail = std::get<TailState>(now.state.cover);
    if (found.links.empty() || tail.narrowings >= most_narrowings) return {};
    const Estimands& estimands = now.target().estimands();
    const bool integer = estimands[tail_event(estimands).variable].integer;
    const auto is_weak = [&](std::size_t from, std::size_t to) {
      return std::ranges::none_of(found.links, [&](const cover::Link& link) {
        return link.from == from && link.to == to && link.share >= weakest_link;
      });
    };
    // The gap after cut i is the lower half of window i + 1, and the upper half of window i.
    std::vector<double> cuts = tail.cuts;
    for (std::size_t i = 0; i + 1 < tail.cuts.size(); ++i) {
      const double middle = std::midpoint(tail.cuts[i], tail.cuts[i + 1]);
      const double cut = integer ? std::floor(middle) : middle;
      if (is_weak(i + 1, i + 2) && cut > tail.cuts[i] && cut < tail.cuts[i + 1])
        cuts.push_back(cut);
    }
    if (cuts.size() == tail.cuts.size()) return {};
    std::ranges::sort(cuts);
    return CoverPlan{TailState{cuts, tail.narrowings + 1},
                     NewParts{{{tail_axis(estimands, cover::tail_windows(cuts))}}}};
  }

  [[nodiscard]] bool reaches_rare_events() const override { return true; }
};

}  // namespace

std::unique_ptr<const Layout> tail_layout(const Options& /*options*/) {
  return std::make_unique<TailLayout>();
}

}  // namespace shingle::engine
