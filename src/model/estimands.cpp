#include "model/estimands.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/text.hpp"
#include "model/selection.hpp"

namespace shingle {

namespace {

// A trace of more would take longer to judge than to make, and says no more than the parameters'.
constexpr std::size_t most_traced_quantities = 512;

void check_range(const Parameter& parameter) {
  const auto [lower, upper] = parameter.range;
  const auto refuse = [&](const char* what) {
    return std::logic_error(fmt::format("the model gives {} {}", io::quote(parameter.name), what));
  };
  if (!(lower < upper) && !(lower == upper && std::isfinite(lower))) throw refuse("an empty range");
  if (parameter.integer && std::ceil(lower) > upper) throw refuse("a range with no integer in it");
  if (parameter.periodic && !std::isfinite(upper - lower))
    throw refuse("no finite range, though it is periodic");
}

}  // namespace

void Estimands::add_variables(const detail::Description& about,
                              const std::vector<Variable>& functions, const Questions& asked) {
  for (const Parameter& p : about.parameters) {
    check_range(p);
    variables_.push_back({p.name, p.role, p.range, p.integer, false});
  }
  for (const Quantity& q : about.quantities) {
    variables_.push_back({q.name, q.role, q.range, false, q.random});
  }
  variables_.insert(variables_.end(), functions.begin(), functions.end());
  const std::size_t stride = about.quantities.size() / most_traced_quantities + 1;
  for (std::size_t v = 0; v < variables_.size(); ++v) {
    Variable& variable = variables_[v];
    const bool parameter = v < about.parameters.size();
    if (!parameter && any_matches(asked.ignore, variable.name)) variable.role = Role::hidden;
    if (variable.role == Role::hidden) {
      if (parameter && (!asked.ignore.empty() || stride > 1)) traced_.push_back({v});
      continue;
    }
    if (parameter || v % stride == 0) traced_.push_back({v});
    reported_.push_back({v});
    all_.push_back(
        {.name = variable.name,
         .kind = Estimand::Kind::variable,
         .watched = variable.role == Role::watched,
         .must_vary = parameter && !variable.integer && variable.range.lower < variable.range.upper,
         .may_be_nan = variable.random && asked.watch.empty()});
  }
}

Estimands::Estimands(const detail::Description& about, const std::vector<Variable>& functions,
                     const Questions& asked) {
  add_variables(about, functions, asked);
  for (const std::string& text : asked.events) add_event(text);
  for (const Outcome& outcome : about.outcomes) {
    outcomes_.push_back({all_.size()});
    for (const std::string& name : outcome.alternatives) {
      all_.push_back({.name = name,
                      .kind = Estimand::Kind::alternative,
                      .watched = true,
                      .settled = outcome.settled});
    }
  }
  if (about.parameters.empty() || all_.empty())
    throw InputError("the model has nothing to estimate");
  std::set<std::string_view> names;
  for (Estimand& estimand : all_) {
    if (!asked.watch.empty() && estimand.kind != Estimand::Kind::event)
      estimand.watched = any_matches(asked.watch, estimand.name);
    if (!names.insert(estimand.name).second) {
      throw InputError(fmt::format("two estimates are named {}", io::quote(estimand.name)));
    }
  }
}

void Estimands::check(const detail::Description& about, const Questions& asked) const {
  std::vector<std::string> names;
  for (const Variable& derived : std::span(variables_).subspan(about.parameters.size()))
    names.push_back(derived.name);
  require_matches("--ignore", asked.ignore, names, "derived quantity");
  names.clear();
  for (const Estimand& estimand : all_) names.push_back(estimand.name);
  require_matches("--watch", asked.watch, names, "estimate");
}

void Estimands::add_event(std::string_view text) {
  const Names names{[&](std::string_view name) {
                      return std::ranges::count(variables_, name, &Variable::name) > 0;
                    },
                    [&](std::string_view name) { return variable(name, "--prob"); }};
  events_.push_back(read_event(text, names));
  all_.push_back({.name = events_.back().name, .kind = Estimand::Kind::event, .watched = true});
}

bool Estimands::rules_out(EstimateIndex q) const {
  if (!includes(q) || (*this)[q].kind != Estimand::Kind::event) return false;
  const auto threshold = event(q).threshold();
  if (!threshold) return false;
  const Interval range = (*this)[threshold->variable].range;
  return !threshold->passed_by(threshold->above ? range.upper : range.lower);
}

bool Estimands::has_tail(EstimateIndex q) const {
  if (!includes(q) || (*this)[q].kind != Estimand::Kind::event || rules_out(q)) return false;
  const auto threshold = event(q).threshold();
  return threshold && !(*this)[threshold->variable].random;
}

VariableIndex Estimands::variable(std::string_view name, std::string_view option) const {
  const auto found = std::ranges::find(variables_, name, &Variable::name);
  if (found != variables_.end()) return {static_cast<std::size_t>(found - variables_.begin())};
  std::vector<std::string> names;
  names.reserve(reported_.size());
  for (const VariableIndex v : reported_) names.push_back((*this)[v].name);
  throw InputError(fmt::format("{}: the model has no parameter or quantity {}{}", option,
                               io::quote(name), io::suggest(name, names)));
}

std::optional<EstimateIndex> Estimands::estimate_of(VariableIndex v) const {
  const auto found = std::ranges::lower_bound(reported_, v);
  if (found == reported_.end() || *found != v) return {};
  return EstimateIndex{static_cast<std::size_t>(found - reported_.begin())};
}

}  // namespace shingle
