#include "engine/target/target.hpp"

#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

std::vector<Variable> variables_of(const std::vector<Function>& shown,
                                   const std::vector<Function>& hidden) {
  std::vector<Variable> variables;
  variables.reserve(shown.size() + hidden.size());
  for (const Function& function : shown) variables.push_back({function.name, Role::shown});
  for (const Function& function : hidden) variables.push_back({function.name, Role::hidden});
  return variables;
}

}  // namespace

Target::Target(std::shared_ptr<const detail::Source> source, std::size_t revealed,
               const std::vector<std::string>& events, const std::vector<Function>& shown,
               const std::vector<Function>& hidden)
    : source_(std::move(source)),
      model_(source_->target(revealed)),
      about_(model_->describe()),
      transform_(ranges()),
      functions_(shown),
      estimands_(about_, variables_of(shown, hidden), events),
      quantities_(about_.quantities.size()) {
  functions_.insert(functions_.end(), hidden.begin(), hidden.end());
}

std::vector<Interval> Target::ranges() const {
  std::vector<Interval> ranges;
  ranges.reserve(dimension());
  for (const Parameter& parameter : about_.parameters) ranges.push_back(parameter.range);
  return ranges;
}

double Target::value(VariableIndex variable, View x) const {
  if (variable.place < x.size()) return x[variable.place];
  const std::size_t quantity = variable.place - x.size();
  if (quantity >= quantities_.size()) return functions_[quantity - quantities_.size()].value(x);
  try {
    model_->locate(x, quantities_, unused_rng_);
  } catch (const Rejection&) {
    return unknown;  // which no part contains
  }
  return quantities_[quantity];
}

void Target::evaluate(View x, Rng& rng, MutableView row) const {
  if (!quantities_.empty()) model_->derive(x, quantities_, rng);
  const auto known = [&](VariableIndex v) {
    const bool derived = v.place >= x.size() && v.place < x.size() + quantities_.size();
    return derived ? quantities_[v.place - x.size()] : value(v, x);
  };
  auto next = row.begin();
  for (const VariableIndex v : estimands_.reported()) *next++ = known(v);
  for (const Event& event : estimands_.events()) {
    const double at = known(event.variable);
    *next++ = std::isnan(at) ? unknown : static_cast<double>(event.happens(at));
  }
}

std::vector<std::uint16_t> Target::simulate(View states, Rng& rng) const {
  const std::size_t count = about_.outcomes.size();
  std::vector<std::uint16_t> drawn(states.size() / dimension() * count);
  if (drawn.empty()) return drawn;
  model_->simulate(states, drawn, rng);
  for (std::size_t o = 0; o < count; ++o) {
    const std::size_t alternatives = about_.outcomes[o].alternatives.size();
    for (std::size_t i = o; i < drawn.size(); i += count) {
      if (drawn[i] >= alternatives)
        throw std::logic_error("the model's simulate() drew an alternative that it does not have");
    }
  }
  return drawn;
}

}  // namespace shingle::engine
