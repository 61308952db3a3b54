#include "model/target.hpp"

#include <fmt/ranges.h>

#include "base/files.hpp"
#include "base/text.hpp"

namespace shingle {

void detail::check_count(std::size_t count, const char* of_what) {
  constexpr std::size_t most = 1'000'000;
  if (count > most) {
    throw InputError(fmt::format("the model has {} {}, and a run can hold {}",
                                 fmt::group_digits(count), of_what, fmt::group_digits(most)));
  }
}

std::vector<std::size_t> detail::places_of(std::span<const std::string> names,
                                           std::span<const Parameter> parameters) {
  if (names.empty()) throw InputError("uses: the simulator must use a parameter");
  std::vector<std::string> known;
  for (const Parameter& each : parameters) known.push_back(each.name);
  std::vector<std::size_t> places;
  for (const std::string& name : names) {
    const std::size_t before = places.size();
    for (std::size_t i = 0; i < known.size(); ++i) {
      if (known[i] != name && !known[i].starts_with(name + '[')) continue;
      if (std::ranges::count(places, i) > 0)
        throw InputError(fmt::format("uses: {} stands twice", io::quote(known[i])));
      places.push_back(i);
    }
    if (places.size() == before) {
      throw InputError(fmt::format("uses: there is no parameter {}{}", io::quote(name),
                                   io::suggest(name, known)));
    }
  }
  return places;
}

std::string domains_of(const detail::Description& about) {
  std::string text;
  for (const Parameter& each : about.parameters) {
    fmt::format_to(std::back_inserter(text), "{:.10g} {:.10g} {} {} {}\n", each.range.lower,
                   each.range.upper, each.integer, each.periodic, each.latent);
  }
  return io::digest_of(text);
}

std::string outline_of(const detail::Description& about) {
  std::string text = fmt::format("{} {} {} {}\n", domains_of(about), about.has_gradient,
                                 about.has_prior, about.estimated);
  for (const Parameter& each : about.parameters) text += each.name + '\n';
  for (const Quantity& each : about.quantities) text += each.name + '\n';
  for (const Outcome& each : about.outcomes) text += fmt::format("{}\n", each.alternatives);
  return io::digest_of(text);
}

namespace {

std::vector<Variable> variables_of(const std::vector<Function>& shown,
                                   const std::vector<Function>& hidden) {
  std::vector<Variable> variables;
  variables.reserve(shown.size() + hidden.size());
  for (const Function& function : shown) variables.push_back({function.name, Role::shown});
  for (const Function& function : hidden) variables.push_back({function.name, Role::hidden});
  return variables;
}

bool any_derived(std::span<const VariableIndex> variables, const detail::Description& about) {
  return std::ranges::any_of(variables, [&](VariableIndex v) {
    return v.place >= about.parameters.size() &&
           v.place < about.parameters.size() + about.quantities.size();
  });
}

}  // namespace

Target::Target(std::shared_ptr<const detail::Source> source, std::size_t revealed,
               std::int64_t generation, const Terms& terms, const Questions& asked,
               const std::vector<Function>& shown, const std::vector<Function>& hidden)
    : source_(std::move(source)),
      model_(source_->target(revealed), terms, generation),
      transform_(about().parameters, kernels::is_free),
      functions_(shown),
      estimands_(about(), variables_of(shown, hidden), asked),
      derives_(any_derived(estimands_.reported(), about()) || has_derived_event()),
      quantities_(about().quantities.size()) {
  functions_.insert(functions_.end(), hidden.begin(), hidden.end());
  if (has_derived_event() || about().cheap_density) model_.charge_derivations();
}

bool Target::has_derived_event() const {
  return std::ranges::any_of(estimands_.events(), [&](const Event& event) {
    return any_derived(event.variables(), about());
  });
}

bool Target::continuous() const {
  return !about().estimated && std::ranges::none_of(about().parameters, kernels::is_free_integer);
}

std::optional<std::size_t> Target::quantity_of(VariableIndex variable) const {
  if (variable.place < dimension() || variable.place >= dimension() + quantities_.size()) return {};
  return variable.place - dimension();
}

double Target::value(VariableIndex variable, View x) const {
  if (variable.place < x.size()) return x[variable.place];
  const std::size_t quantity = variable.place - x.size();
  if (quantity >= quantities_.size()) return functions_[quantity - quantities_.size()].value(x);
  model_.locate(x, quantities_);
  return quantities_[quantity];
}

double Target::known(VariableIndex variable, View x) const {
  const auto quantity = quantity_of(variable);
  return quantity ? quantities_[*quantity] : value(variable, x);
}

void Target::evaluate(View x, Rng& rng, MutableView row) const {
  if (derives_) model_.derive(x, quantities_, rng);
  fill(x, row);
}

void Target::evaluate(View x, View quantities, MutableView row) const {
  std::ranges::copy(quantities, quantities_.begin());
  fill(x, row);
}

void Target::fill(View x, MutableView row) const {
  auto next = row.begin();
  for (const VariableIndex v : estimands_.reported()) *next++ = known(v, x);
  for (const Event& event : estimands_.events()) {
    margins_.clear();
    add_margins(event, x, row, margins_);
    *next++ = event.indicator(margins_);
  }
}

void Target::add_margins(const Event& event, View x, View row, std::vector<double>& margins) const {
  const auto value_of = [&](VariableIndex v) {
    const auto q = row.empty() ? std::nullopt : estimands_.estimate_of(v);
    return q ? row[q->place] : known(v, x);
  };
  event.add_margins(value_of, margins);
}

std::vector<double> Target::margins(const Event& event, View x, View quantities, View row) const {
  std::ranges::copy(quantities, quantities_.begin());
  std::vector<double> found;
  add_margins(event, x, row, found);
  return found;
}

void Target::trace(View x, Rng& rng, MutableView row) const {
  if (derives_) model_.derive(x, quantities_, rng);
  std::ranges::transform(estimands_.traced(), row.begin(),
                         [&](VariableIndex v) { return known(v, x); });
}

std::vector<std::uint16_t> Target::simulate(View states, Rng& rng) const {
  const std::size_t count = about().outcomes.size();
  std::vector<std::uint16_t> drawn(states.size() / dimension() * count);
  if (drawn.empty()) return drawn;
  model_.simulate(states, drawn, rng);
  for (std::size_t o = 0; o < count; ++o) {
    const std::size_t alternatives = about().outcomes[o].alternatives.size();
    for (std::size_t i = o; i < drawn.size(); i += count) {
      if (drawn[i] >= alternatives)
        throw std::logic_error("the model's simulate() drew an alternative that it does not have");
    }
  }
  return drawn;
}

}  // namespace shingle
