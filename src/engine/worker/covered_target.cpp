#include "engine/worker/covered_target.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"
#include "engine/worker/streams.hpp"

namespace shingle::engine {
namespace {

/// `target` need not be whole until the function is called.
std::vector<Function> cell_function(const CoveredTarget* target, const Partition& partition) {
  if (partition.cells.size() < 2) return {};
  return {{cell_variable, [target, free = partition.cells[0].centre](View x) mutable {
             target->transform().from_box(x, free);
             return static_cast<double>(cover::likeliest(target->setup().partition.cells, free) +
                                        1);
           }}};
}

}  // namespace

CoveredTarget::CoveredTarget(std::shared_ptr<const detail::Source> source, const Setup& setup,
                             const Terms& terms, const std::vector<Function>& functions)
    : Target(std::move(source), setup.revealed, setup.generation, terms, setup.questions(),
             functions, cell_function(this, setup.partition)),
      setup_(setup),
      grid_(setup.partition.axes, setup.partition.added),
      kernel_name_(kernels::choose_kernel(about(), setup.kernel)),
      general_(kernels::general_for(about(), kernel_name_)) {
  if (setup_.particles > 0 && !about().estimated)
    throw InputError("--particles: this model's likelihood is exact");
  for (const Axis& axis : grid_.axes()) {
    const VariableIndex variable = estimands().variable(axis.name, "--cover");
    if (estimands()[variable].random) {
      throw InputError(fmt::format("--cover: {} is drawn at random, so no part can be cut along it",
                                   io::quote(axis.name)));
    }
    if (std::ranges::count(axis_variables_, variable) > 0) {
      throw InputError(fmt::format("--cover: {} is named twice; list its intervals together",
                                   io::quote(axis.name)));
    }
    axis_variables_.push_back(variable);
  }
}

void CoveredTarget::extend(const Setup& setup) {
  setup_ = setup;
  grid_ = cover::Grid(setup.partition.axes, setup.partition.added);
}

std::vector<Answer> CoveredTarget::answer(std::span<const Question> questions) const {
  constexpr std::int64_t particles_to_try = 64;
  return model().answer(
      questions,
      static_cast<std::size_t>(setup_.particles > 0 ? setup_.particles : particles_to_try),
      [this](std::uint64_t hash) { return stream(setup_, Purpose::point, hash); });
}

const KernelChoice* CoveredTarget::own_kernel() const {
  const auto choice = std::ranges::find(about().kernels, kernel_name_, &KernelChoice::name);
  return choice != about().kernels.end() && choice->make ? &*choice : nullptr;
}

cover::Cell CoveredTarget::cell(View x, View row) const {
  std::array<double, cover::most_axes> values{};
  for (std::size_t a = 0; a < axis_variables_.size(); ++a) {
    const auto q = row.empty() ? std::nullopt : estimands().estimate_of(axis_variables_[a]);
    values[a] = q ? row[q->place] : value(axis_variables_[a], x);
  }
  return grid_.cell(values);
}

Region::Region(const CoveredTarget& target, std::size_t index)
    : target_(target), index_(index), ranges_(target.dimension()) {
  std::ranges::transform(target.about().parameters, ranges_.begin(), &Parameter::range);
  for (std::size_t a = 0; a < target.axis_variables().size(); ++a) {
    const Interval interval = intervals_.emplace_back(target.grid().interval(index, a));
    if (const std::size_t v = target.axis_variables()[a].place; v < ranges_.size()) {
      ranges_[v] = {std::max(ranges_[v].lower, interval.lower),
                    std::min(ranges_[v].upper, interval.upper)};
    }
  }
  for (std::size_t i = 0; i < ranges_.size(); ++i) {
    if (target.about().parameters[i].integer) {
      ranges_[i] = {std::ceil(ranges_[i].lower), std::floor(ranges_[i].upper)};
    }
    if (ranges_[i] != Interval{}) bounded_.push_back(i);
  }
}

bool Region::contains(View x) const {
  if (!std::ranges::all_of(bounded_, [&](std::size_t i) { return ranges_[i].contains(x[i]); }))
    return false;
  const double outside = distance(x);
  // Such a point lies in no part, though it has a density.
  if (std::isnan(outside) && target_.model().log_density(x, Reach::far) > -infinity)
    Account::present().counts().bad.note(x, answer_from(outside));
  return outside == 0;
}

double Region::distance(View x) const {
  double total = 0;
  for (std::size_t a = 0; a < intervals_.size(); ++a) {
    const double value = target_.value(target_.axis_variables()[a], x);
    if (!intervals_[a].contains(value))
      total += std::abs(value - std::clamp(value, intervals_[a].lower, intervals_[a].upper));
  }
  return total;
}

bool Region::single_point() const {
  return std::ranges::all_of(ranges_, [](Interval range) { return range.lower == range.upper; });
}

}  // namespace shingle::engine
