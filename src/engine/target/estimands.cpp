#include "engine/target/estimands.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "io/text.hpp"

namespace shingle::engine {

Estimands::Estimands(const detail::Description& about, const std::vector<Variable>& functions,
                     const std::vector<std::string>& events) {
  for (const Parameter& p : about.parameters) {
    if (!(p.range.lower < p.range.upper) && !(p.integer && p.range.lower == p.range.upper)) {
      throw std::logic_error(fmt::format("the model gives {} an empty range", io::quote(p.name)));
    }
    variables_.push_back({p.name, p.role, p.range, p.integer, false});
  }
  for (const Quantity& q : about.quantities) {
    variables_.push_back({q.name, q.role, q.range, false, q.random});
  }
  variables_.insert(variables_.end(), functions.begin(), functions.end());
  for (std::size_t v = 0; v < variables_.size(); ++v) {
    const Variable& variable = variables_[v];
    if (variable.role == Role::hidden) continue;
    reported_.push_back({v});
    all_.push_back({.name = variable.name,
                    .kind = Estimand::Kind::variable,
                    .watched = variable.role == Role::watched,
                    .must_vary = v < about.parameters.size() && !variable.integer});
  }
  for (const std::string& text : events) add_event(text);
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
  for (const Estimand& estimand : all_) {
    if (!names.insert(estimand.name).second) {
      throw InputError(fmt::format("two estimates are named {}", io::quote(estimand.name)));
    }
  }
}

void Estimands::add_event(std::string_view text) {
  const std::size_t sign = text.find_last_of("<>");
  const std::string_view number = io::trim(text.substr(sign + 1));
  const auto threshold = io::to_number(number);
  if (sign == std::string_view::npos || !threshold || std::isinf(*threshold)) {
    throw InputError(fmt::format("--prob: cannot read {}; expected NAME>NUMBER or NAME<NUMBER",
                                 io::quote(text)));
  }
  const std::string_view name = io::trim(text.substr(0, sign));
  events_.push_back({fmt::format("P({}{}{})", name, text[sign], number), variable(name, "--prob"),
                     text[sign] == '>', *threshold});
  all_.push_back({.name = events_.back().name, .kind = Estimand::Kind::event, .watched = true});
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

}  // namespace shingle::engine
