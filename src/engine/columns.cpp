#include "engine/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "io/text.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {

Columns::Columns(const detail::Target& target, const detail::Description& about,
                 const std::vector<Function>& functions, const std::vector<std::string>& events)
    : target_(target),
      functions_(functions),
      dimension_(about.parameters.size()),
      quantities_(about.quantities.size()) {
  for (const Parameter& p : about.parameters) {
    if (!(p.range.lower < p.range.upper) && !(p.integer && p.range.lower == p.range.upper)) {
      throw std::logic_error(fmt::format("the model gives {} an empty range", io::quote(p.name)));
    }
    variables_.push_back({p.name, p.role, p.range, p.integer, false});
  }
  for (const Quantity& q : about.quantities) {
    variables_.push_back({q.name, q.role, q.range, false, q.random});
  }
  for (const Function& f : functions) {
    variables_.push_back(
        {f.name, f.name == mode_variable ? Role::hidden : Role::shown, {}, false, false});
  }
  for (std::size_t v = 0; v < variables_.size(); ++v) {
    const Variable& variable = variables_[v];
    if (variable.role == Role::hidden) continue;
    reported_.push_back(v);
    columns_.push_back({.name = variable.name,
                        .kind = Column::Kind::variable,
                        .watched = variable.role == Role::watched,
                        .must_vary = v < dimension_ && !variable.integer});
  }
  for (const std::string& text : events) add_event(text);
  for (const Outcome& outcome : about.outcomes) {
    outcome_starts_.push_back(columns_.size());
    for (const std::string& name : outcome.alternatives) {
      columns_.push_back({.name = name,
                          .kind = Column::Kind::alternative,
                          .watched = true,
                          .settled = outcome.settled});
    }
  }
  if (dimension_ == 0 || columns_.empty()) throw InputError("the model has nothing to estimate");
  std::set<std::string_view> names;
  for (const Column& column : columns_) {
    if (!names.insert(column.name).second) {
      throw InputError(fmt::format("two estimates are named {}", io::quote(column.name)));
    }
  }
}

void Columns::add_event(std::string_view text) {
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
  columns_.push_back({.name = events_.back().name, .kind = Column::Kind::event, .watched = true});
}

std::size_t Columns::variable(std::string_view name, std::string_view option) const {
  const auto found = std::ranges::find(variables_, name, &Variable::name);
  if (found != variables_.end()) return static_cast<std::size_t>(found - variables_.begin());
  std::vector<std::string> names;
  names.reserve(reported_.size());
  for (const std::size_t v : reported_) names.push_back(variables_[v].name);
  throw InputError(fmt::format("{}: the model has no parameter or quantity {}{}", option,
                               io::quote(name), io::suggest(name, names)));
}

double Columns::value(std::size_t variable, View x) const {
  if (variable < dimension_) return x[variable];
  const std::size_t quantity = variable - dimension_;
  if (quantity >= quantities_.size()) return functions_[quantity - quantities_.size()].value(x);
  try {
    target_.locate(x, quantities_, unused_rng_);
  } catch (const Rejection&) {
    return unknown;  // which no part contains
  }
  return quantities_[quantity];
}

void Columns::evaluate(View x, Rng& rng, MutableView row) const {
  if (!quantities_.empty()) target_.derive(x, quantities_, rng);
  const auto known = [&](std::size_t v) {
    const bool derived = v >= dimension_ && v < dimension_ + quantities_.size();
    return derived ? quantities_[v - dimension_] : value(v, x);
  };
  std::size_t column = 0;
  for (const std::size_t v : reported_) row[column++] = known(v);
  for (const Event& event : events_) {
    const double at = known(event.variable);
    row[column++] = std::isnan(at) ? unknown : static_cast<double>(event.happens(at));
  }
}

std::vector<std::uint16_t> Columns::simulate(View states, Rng& rng) const {
  const std::size_t count = outcome_starts_.size();
  std::vector<std::uint16_t> drawn(states.size() / dimension_ * count);
  if (drawn.empty()) return drawn;
  target_.simulate(states, drawn, rng);
  for (std::size_t o = 0; o < count; ++o) {
    const std::size_t end = o + 1 < count ? outcome_starts_[o + 1] : columns_.size();
    for (std::size_t i = o; i < drawn.size(); i += count) {
      if (outcome_starts_[o] + drawn[i] >= end) {
        throw std::logic_error("the model's simulate() drew an alternative that it does not have");
      }
    }
  }
  return drawn;
}

}  // namespace shingle::engine
