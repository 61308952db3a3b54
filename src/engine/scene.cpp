#include "engine/scene.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "io/text.hpp"
#include "kernels/general.hpp"

namespace shingle::engine {
namespace {

bool allows_nuts(const detail::Description& about) {
  return about.has_gradient && !about.estimated &&
         std::ranges::none_of(about.parameters, &Parameter::integer);
}

std::string choose_kernel(const detail::Description& about, const std::string& wanted) {
  std::vector<std::string> names;
  names.reserve(about.kernels.size() + 2);
  for (const KernelChoice& choice : about.kernels) names.push_back(choice.name);
  if (allows_nuts(about) && std::ranges::count(names, "nuts") == 0) names.emplace_back("nuts");
  const char* general = about.estimated ? "pseudo-marginal" : "random-walk";
  if (std::ranges::count(names, general) == 0) names.emplace_back(general);
  if (wanted.empty()) return names.front();
  if (std::ranges::count(names, wanted) > 0) return wanted;
  throw InputError(fmt::format("--kernel: this model has no kernel {}{}", io::quote(wanted),
                               io::suggest(wanted, names)));
}

std::vector<Interval> ranges_of(const detail::Description& about) {
  std::vector<Interval> ranges;
  ranges.reserve(about.parameters.size());
  for (const Parameter& parameter : about.parameters) ranges.push_back(parameter.range);
  return ranges;
}

}  // namespace

Scene::Scene(std::shared_ptr<const detail::Source> source, Setup setup,
             const std::vector<Function>& functions)
    : source_(std::move(source)),
      setup_(std::move(setup)),
      target_(source_->target(setup_.revealed)),
      about_(target_->describe()),
      transform_(ranges_of(about_)),
      functions_(with_mode_variable(functions)),
      columns_(*target_, about_, functions_, setup_.events),
      grid_(setup_.axes),
      kernel_name_(choose_kernel(about_, setup_.kernel)) {
  if (setup_.particles > 0 && !about_.estimated)
    throw InputError("--particles: this model's likelihood is exact");
  for (const Axis& axis : grid_.axes()) {
    const std::size_t variable = columns_.variable(axis.name, "--cover");
    if (columns_.variables()[variable].random) {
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

std::vector<Function> Scene::with_mode_variable(std::vector<Function> functions) const {
  if (setup_.cells.size() < 2) return functions;
  functions.push_back(
      {mode_variable, [this, free = std::vector<double>(dimension())](View x) mutable {
         transform_.from_box(x, free);
         return static_cast<double>(cover::likeliest(setup_.cells, free) + 1);
       }});
  return functions;
}

std::string Scene::part_name(std::size_t part) const {
  if (setup_.cells.empty()) return grid_.name(part);
  std::vector<double> x(dimension());
  transform_.to_box(setup_.cells[part].centre, x);
  std::vector<std::string> places;
  for (std::size_t v = 0; v < columns_.variables().size() && places.size() < 3; ++v) {
    const Variable& variable = columns_.variables()[v];
    if (variable.role != Role::hidden && !variable.random)
      places.push_back(fmt::format("{}={:.4g}", variable.name, columns_.value(v, x)));
  }
  return fmt::format("mode {} near {}", part + 1, fmt::join(places, " "));
}

kernels::Landscape Scene::landscape(Counts& counts) const {
  return {kernels::Density(*target_, counts.bad), transform_, dimension(), about_.has_gradient,
          counts.evaluations};
}

cover::Cell Scene::cell(View x) const {
  std::array<double, cover::most_axes> values{};
  for (std::size_t a = 0; a < axis_variables_.size(); ++a) {
    values[a] = columns_.value(axis_variables_[a], x);
  }
  return grid_.cell(values);
}

std::unique_ptr<Kernel> Scene::make_kernel(const Part& part, Counts& counts) const {
  const auto own = std::ranges::find(about_.kernels, kernel_name_, &KernelChoice::name);
  if (own != about_.kernels.end() && own->make) {
    if (auto kernel = own->make(part)) return kernel;
  }
  const kernels::Density density(*target_, counts.bad);
  if (about_.estimated) {
    return kernels::pseudo_marginal(
        density, about_.parameters, part,
        setup_.particles > 0 ? std::optional(setup_.particles) : std::nullopt, counts.noise);
  }
  return allows_nuts(about_) && kernel_name_ != "random-walk"
             ? kernels::nuts(density, dimension(), part)
             : kernels::random_walk(density, about_.parameters, part);
}

Region::Region(const Scene& scene, std::size_t index, kernels::BadPoints& bad)
    : scene_(scene), index_(index), bad_(bad), ranges_(ranges_of(scene.about())) {
  for (std::size_t a = 0; a < scene.axis_variables().size(); ++a) {
    const Interval interval = intervals_.emplace_back(scene.grid().interval(index, a));
    if (const std::size_t v = scene.axis_variables()[a]; v < ranges_.size()) {
      ranges_[v] = {std::max(ranges_[v].lower, interval.lower),
                    std::min(ranges_[v].upper, interval.upper)};
    }
  }
  for (std::size_t i = 0; i < ranges_.size(); ++i) {
    if (scene.about().parameters[i].integer) {
      ranges_[i] = {std::ceil(ranges_[i].lower), std::floor(ranges_[i].upper)};
    }
    if (ranges_[i] != Interval{}) bounded_.push_back(i);
  }
}

bool Region::contains(View x) const {
  if (!std::ranges::all_of(bounded_, [&](std::size_t i) { return ranges_[i].contains(x[i]); }))
    return false;
  const double outside = distance(x);
  if (kernels::BadPoints ignored;
      std::isnan(outside) && kernels::Density(scene_.target(), ignored)(x) > -infinity)
    bad_.note_nan(x);
  return outside == 0;
}

double Region::distance(View x) const {
  double total = 0;
  for (std::size_t a = 0; a < intervals_.size(); ++a) {
    const double value = scene_.columns().value(scene_.axis_variables()[a], x);
    if (!intervals_[a].contains(value))
      total += std::abs(value - std::clamp(value, intervals_[a].lower, intervals_[a].upper));
  }
  return total;
}

bool Region::single_point() const {
  return std::ranges::all_of(ranges_, [](Interval range) { return range.lower == range.upper; });
}

}  // namespace shingle::engine
