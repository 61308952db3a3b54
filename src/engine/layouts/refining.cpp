#include "engine/layouts/refining.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "cover/refinement.hpp"
#include "engine/layouts/pilot_run.hpp"
#include "engine/rules/effort.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Enough subsets to cross a valley that is 1e-10 as high as its sides.
constexpr std::size_t most_added_parts = 32;
// A link with a larger share is made by doubling the samples, which costs less than a subset.
constexpr double share_without_subset = 0.02;
// A span is tried if the parts take so many times the work of plain chains that mix as theirs do.
constexpr double most_cost_of_masses = 1.5;
// A span that visits one of its parts more seldom is given up.
constexpr double most_samples_a_visit = 400;
// Under a budget, a part is added only if so many times the steps so far are left.
constexpr double steps_to_spare = 3;
// A given part's first samples serve to judge the cover. One that a span stands in for needs no
// more.
constexpr std::int64_t n_min_over_first_samples = 4;
constexpr std::int64_t least_first_samples = 250;
// Enough to place a cut, and to start chains from.
constexpr std::int64_t points_in_part = 500;

/// It keeps its place, so that it is not tried again.
constexpr Needs out_of_use{.samples = false, .convergence = false};

/// Nothing if `change` leaves each part's needs as they are.
std::optional<CoverPlan> with_changed_needs(
    const Survey& now, const std::function<void(std::size_t, Needs&)>& change) {
  CoverPlan plan{now.state.cover};
  bool changed = false;
  for (const PartState& part : now.state.control.parts) {
    Needs needs = part.needs;
    change(plan.needs.size(), needs);
    changed = changed || needs.samples != part.needs.samples ||
              needs.least_samples != part.needs.least_samples;
    plan.needs.push_back(needs);
  }
  return changed ? std::optional(std::move(plan)) : std::nullopt;
}

/// Of a thousand chains with few samples each, one may stand still by chance. More will tell, if
/// the limits allow them.
bool can_outgrow_a_stall(const Survey& now, const Ledger& ledger, const Control& control) {
  const std::int64_t needed = ledger.chains * static_cast<std::int64_t>(repeats_if_stuck);
  return ledger.samples() < needed && needed <= control.n_max.value_or(needed) &&
         steps_to_spare * real(needed - ledger.samples()) * ledger.thin <= now.steps_left;
}

bool has_failed(const Survey& now, const Assessment& found, std::size_t part,
                const Control& control) {
  const PartDiagnostic diagnostic = found.parts[part].diagnostic;
  if (diagnostic == PartDiagnostic::fault || diagnostic == PartDiagnostic::divergent) return true;
  if (diagnostic == PartDiagnostic::stuck)
    return !can_outgrow_a_stall(now, now.ledgers[part], control);
  const cover::Grid& grid = now.target().grid();
  if (!grid.is_span(part)) return false;
  if (diagnostic == PartDiagnostic::disagreement || diagnostic == PartDiagnostic::slow) return true;
  if (diagnostic != PartDiagnostic::weak_link) return false;
  const double visits = cover::weakest_link_within(grid, part, found.links).visits;
  return visits < cover::visits_for_a_link &&
         (visits + 1) * most_samples_a_visit < now.ledgers[part].ess();
}

bool masses_dominate(const Survey& now, const Assessment& found, const ErrorRatios& errors,
                     const cover::Box& span) {
  const cover::Grid& grid = now.target().grid();
  if (found.certain())
    return errors.worst > 1 &&
           cost_over_plain(found, errors.worst_estimate, now.ledgers) > most_cost_of_masses;
  return std::ranges::any_of(found.missing_links, [&](const cover::Link& link) {
    return cover::encloses(span, grid.box(link.from)) && cover::encloses(span, grid.box(link.to));
  });
}

std::optional<AddedPart> new_span(const Survey& now, const Assessment& found,
                                  const ErrorRatios& errors) {
  if (!found.has_estimates()) return {};
  const cover::Grid& grid = now.target().grid();
  const auto span = cover::span_of_heavy_parts(grid, found.merged.masses);
  if (!span || !masses_dominate(now, found, errors, *span)) return {};
  for (std::size_t k = 0; k < grid.parts(); ++k) {
    if (now.state.control.parts[k].needs.samples
            ? cover::encloses(grid.box(k), *span)
            : grid.is_span(k) && cover::encloses(*span, grid.box(k)))
      return {};
  }
  // Its chains start all along it, so that they disagree if they cannot cross it.
  const std::vector<Points> points =
      points_of_parts(now, cover::given_parts_within(grid, *span), points_in_part);
  const std::size_t chains = std::max(now.state.chains_wanted, pilot_chains);
  AddedPart added{*span};
  for (std::size_t c = 0; c < chains; ++c) {
    const Points& own = points[c * (points.size() - 1) / (chains - 1)];
    added.starts.push_back(own[c * own.size() / chains]);
  }
  return added;
}

std::optional<AddedPart> new_subset(const Survey& now, const cover::Link& link) {
  const CoveredTarget& target = now.target();
  const Points points = points_of_parts(now, std::array{link.from}, points_in_part)[0];
  std::vector<std::vector<double>> values;
  for (const VariableIndex variable : target.axis_variables()) {
    values.emplace_back();
    for (const auto& x : points) values.back().push_back(target.value(variable, x));
  }
  auto subset =
      cover::subset_towards(target.grid().box(link.from), target.grid().box(link.to), values);
  if (!subset) return {};
  Points inside;
  for (std::size_t i = 0; i < points.size(); ++i) {
    bool holds = true;
    for (std::size_t a = 0; a < values.size(); ++a)
      holds = holds && (*subset)[a].contains(values[a][i]);
    if (holds) inside.push_back(points[i]);
  }
  const auto chains = static_cast<std::size_t>(now.ledgers[link.from].chains);
  return AddedPart{std::move(*subset), spread_over(inside, chains)};
}

/// One for each part that is hard to reach, from where that is least so.
std::vector<AddedPart> new_subsets(const Survey& now, const Assessment& found) {
  const cover::Grid& grid = now.target().grid();
  for (std::size_t k = grid.given_parts(); k < grid.parts(); ++k) {
    if (!now.state.control.parts[k].needs.samples && !grid.is_span(k)) return {};
  }
  std::map<std::size_t, cover::Link> best;
  for (const cover::Link& link : found.missing_links) {
    if (grid.is_span(link.from)) continue;
    // Another part's subset is reached by way of that part.
    if (link.to >= grid.given_parts() && !cover::encloses(grid.box(link.from), grid.box(link.to)))
      continue;
    cover::Link& known = best.try_emplace(link.to, link).first->second;
    if (link.share > known.share) known = link;
  }
  std::vector<AddedPart> subsets;
  for (const auto& [to, link] : best) {
    if (link.share >= share_without_subset) continue;
    auto subset = new_subset(now, link);
    if (subset && std::ranges::count(subsets, subset->box, &AddedPart::box) == 0)
      subsets.push_back(std::move(*subset));
  }
  return subsets;
}

std::vector<AddedPart> new_parts(const Survey& now, const Assessment& found,
                                 const ErrorRatios& errors) {
  const cover::Grid& grid = now.target().grid();
  const bool sound = std::ranges::all_of(found.parts, [](const PartAssessment& part) {
    return part.diagnostic == PartDiagnostic::none || part.diagnostic == PartDiagnostic::weak_link;
  });
  const std::size_t room =
      std::min(cover::most_parts, grid.given_parts() + most_added_parts) - grid.parts();
  if (!sound || room == 0 || now.steps_left < steps_to_spare * now.steps) return {};
  if (auto span = new_span(now, found, errors)) return {std::move(*span)};
  std::vector<AddedPart> subsets = new_subsets(now, found);
  subsets.resize(std::min(room, subsets.size()));
  return subsets;
}

}  // namespace

bool RefiningLayout::may_refine(const Survey& now) const {
  // A model's own kernels may be written for the given parts alone, and only warm-up vets a span.
  return now.target().grid().parts() > 1 && options_.cover.masses.empty() && !options_.burn_in &&
         now.state.setup.pair_every == 0 && !now.target().own_kernel();
}

std::int64_t RefiningLayout::first_samples() const {
  return std::max(least_first_samples, options_.control.n_min / n_min_over_first_samples);
}

std::optional<CoverPlan> RefiningLayout::after_window(const Survey& now) const {
  if (!may_refine(now)) return {};
  const cover::Grid& grid = now.target().grid();
  std::int64_t all = 0;
  for (const Ledger& ledger : now.ledgers) all += ledger.evaluations;
  return with_changed_needs(now, [&](std::size_t k, Needs& needs) {
    const PartState& part = now.state.control.parts[k];
    if (!needs.samples) return;
    if (k < grid.given_parts()) {
      if (now.ledgers[k].samples() == 0) needs.least_samples = first_samples();
      return;
    }
    // Across a bottleneck a span would warm up for as long as plain chains do. Windows double, so
    // the next is about what this warm-up has cost; the ledger also counts earlier targets'
    // samples.
    const Ledger& ledger = now.ledgers[k];
    const double spent =
        std::min(real(ledger.evaluations),
                 real(ledger.chains * part.goal.window.steps()) * ledger.step_cost);
    const bool dear = part.warm_up == WarmUp::running && 2 * spent > real(all);
    if (part.fault || (dear && grid.is_span(k))) needs = out_of_use;
  });
}

std::optional<CoverPlan> RefiningLayout::refine(const Survey& now, const Assessment& found,
                                                const ErrorRatios& errors) const {
  if (!may_refine(now)) return {};
  const cover::Grid& grid = now.target().grid();
  const auto give_up_failed = [&](std::size_t k, Needs& needs) {
    if (k >= grid.given_parts() && needs.samples && has_failed(now, found, k, options_.control))
      needs = out_of_use;
  };
  if (auto plan = with_changed_needs(now, give_up_failed)) return plan;
  if (std::ranges::count(found.parts, PartDiagnostic::no_samples, &PartAssessment::diagnostic) > 0)
    return {};
  if (auto added = new_parts(now, found, errors); !added.empty())
    return CoverPlan{.state = now.state.cover, .added = std::move(added)};
  if (!found.certain()) return {};
  const auto deputies = deputies_of(grid, now.state.control.parts);
  return with_changed_needs(now, [&](std::size_t k, Needs& needs) {
    if (k < grid.given_parts())
      needs.least_samples = deputies[k] ? std::optional(first_samples()) : std::nullopt;
  });
}

std::string RefiningLayout::account(const CoveredTarget& target, const RunState& state) const {
  std::vector<std::string> names;
  const cover::Grid& grid = target.grid();
  for (std::size_t k = grid.given_parts(); k < grid.parts(); ++k) {
    if (state.control.parts[k].needs.samples) names.push_back(grid.name(k));
  }
  if (names.empty()) return {};
  return fmt::format("as asked, and since its overlaps weighed it poorly, also {}",
                     fmt::join(names, "; "));
}

}  // namespace shingle::engine
