#include "engine/layouts/tail.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "cover/cuts.hpp"
#include "engine/layouts/pilot_run.hpp"
#include "engine/layouts/rare_events.hpp"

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

/// The chosen event, or else the first with a tail; or a further one on the same side of the same
/// variable.
std::size_t followed_event(const Estimands& estimands, const TailState& tail) {
  const std::vector<Event>& events = estimands.events();
  const auto simple =
      std::ranges::find_if(events, [](const Event& e) { return e.threshold().has_value(); });
  if (simple == events.end()) {
    throw InputError(
        "--cover tail needs an event that compares one variable with a number, since this run "
        "cannot have a sampler that seeks out any event");
  }
  std::size_t place = tail.event.value_or(static_cast<std::size_t>(simple - events.begin()));
  for (std::size_t e = 0; e < events.size(); ++e) {
    const auto furthest = events[place].threshold();
    const auto other = events[e].threshold();
    if (furthest && other && other->variable == furthest->variable &&
        other->above == furthest->above && other->value != furthest->value &&
        furthest->passed_by(other->value))
      place = e;
  }
  return place;
}

Threshold tail_event(const Estimands& estimands, const TailState& tail) {
  return estimands.events()[followed_event(estimands, tail)].threshold().value();
}

Axis tail_axis(const Estimands& estimands, const Threshold& event, std::vector<Interval> windows) {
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

  [[nodiscard]] CoverPlan begin(const Target& target, const CoverState& before) const override {
    const auto* const earlier = std::get_if<TailState>(&before);
    const TailState tail{.event = earlier != nullptr ? earlier->event : std::nullopt};
    const Estimands& estimands = target.estimands();
    require_possible_event(estimands);
    if (estimands.rules_out(estimands.of_event(followed_event(estimands, tail)))) {
      throw InputError(fmt::format("--cover tail: {} lies outside the model's support",
                                   estimands.events()[followed_event(estimands, tail)].name));
    }
    return {tail, NewParts{.pilot = true, .chains = pilot_chains}};
  }

  [[nodiscard]] bool outdated(const Target& target, const CoverState& state,
                              std::size_t known) const override {
    return followed_event(target.estimands(), std::get<TailState>(state)) >= known;
  }

  [[nodiscard]] double pilot_samples() const override { return samples_per_cut; }

  [[nodiscard]] CoverPlan after_pilot(const Survey& now) const override {
    const Estimands& estimands = now.target().estimands();
    const Points points = pilot_points(now);
    auto tail = std::get<TailState>(now.state.cover);
    const Threshold event = tail_event(estimands, tail);
    const double sign = event.above ? 1 : -1;
    const auto cut =
        cover::next_cut(values_at(now.target(), event.variable, sign, points),
                        tail.cuts.empty() ? -infinity : tail.cuts.back(), sign * event.value);
    if (cut) tail.cuts.push_back(*cut);
    const bool onward = cut && *cut < sign * event.value && tail.cuts.size() < most_cuts;
    auto windows =
        onward ? std::vector<Interval>{{*cut, infinity}} : cover::tail_windows(tail.cuts);
    return {std::move(tail),
            parts_along(now, {tail_axis(estimands, event, std::move(windows))}, points, onward)};
  }

  /// Splits the windows wherever a link is weak.
  [[nodiscard]] std::optional<CoverPlan> refine(const Survey& now, const Assessment& found,
                                                const ErrorRatios& /*errors*/) const override {
    const auto& tail = std::get<TailState>(now.state.cover);
    if (found.links.empty() || tail.narrowings >= most_narrowings) return {};
    const Estimands& estimands = now.target().estimands();
    const Threshold event = tail_event(estimands, tail);
    const bool integer = estimands[event.variable].integer;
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
    return CoverPlan{TailState{cuts, tail.narrowings + 1, tail.event},
                     NewParts{{{tail_axis(estimands, event, cover::tail_windows(cuts))}}}};
  }

  [[nodiscard]] bool reaches_rare_events() const override { return true; }
};

}  // namespace

std::unique_ptr<const Layout> tail_layout(const Options& /*options*/) {
  return std::make_unique<TailLayout>();
}

}  // namespace shingle::engine
