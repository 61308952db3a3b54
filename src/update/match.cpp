#include "update/match.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>

namespace shingle::engine {
namespace {

const Parameter& parameter_at(const Target& target, std::size_t coordinate) {
  return target.about().parameters[target.transform().places()[coordinate]];
}

bool on_a_line(const Parameter& parameter) { return !parameter.integer && !parameter.periodic; }

std::vector<std::string> coordinate_names(const Target& target) {
  const std::vector<std::string> own = target.model().lasting_names();
  std::vector<std::string> names;
  for (const std::size_t place : target.transform().places())
    names.push_back(own.empty() ? target.about().parameters[place].name : own[place]);
  return names;
}

/// Where each old name stands among the new. Failing that, any pairing gives exact weights.
std::optional<std::vector<std::size_t>> places_among(const std::vector<std::string>& now,
                                                     const std::vector<std::string>& before) {
  std::unordered_map<std::string_view, std::size_t> unmatched;
  for (std::size_t i = 0; i < now.size(); ++i) unmatched.emplace(now[i], i);
  std::vector<std::size_t> places;
  for (const std::string& name : before) {
    if (auto found = unmatched.extract(name)) places.push_back(found.mapped());
  }
  if (places.size() == before.size()) return places;
  if (now.size() != before.size()) return {};
  places.resize(now.size());
  std::iota(places.begin(), places.end(), 0);
  return places;
}

std::string_view array_of(std::string_view name) {
  return name.substr(0, name.find_first_of("[0123456789"));
}

}  // namespace

bool same_ranges(const Target& before, const Target& after) {
  return std::ranges::equal(before.about().parameters, after.about().parameters, {},
                            &Parameter::range, &Parameter::range);
}

std::optional<carry::Match> match_of(const Target& before, const Target& after) {
  const std::vector<std::string> names = coordinate_names(after);
  auto places = places_among(names, coordinate_names(before));
  if (!places || places->empty()) return {};
  carry::Match match{
      *places, {}, {}, true, same_ranges(before, after) && std::ranges::is_sorted(*places)};
  std::vector<std::optional<carry::Index>> sources(names.size());
  for (std::size_t i = 0; i < places->size(); ++i) {
    const Parameter& was = parameter_at(before, i);
    const Parameter& is = parameter_at(after, (*places)[i]);
    if (was.integer != is.integer || was.periodic != is.periodic ||
        (!on_a_line(is) && was.range != is.range))
      return {};
    match.movable = match.movable && on_a_line(is);
    match.integers.push_back(is.integer);
    sources[(*places)[i]] = static_cast<carry::Index>(i);
  }
  for (std::size_t place = 0, last_old = 0; place < names.size(); ++place) {
    if (sources[place]) {
      last_old = place;
      continue;
    }
    if (!on_a_line(parameter_at(after, place))) return {};
    match.places.push_back(place);
    match.integers.push_back(false);
    match.neighbours.push_back(
        array_of(names[last_old]) == array_of(names[place]) ? sources[last_old] : std::nullopt);
  }
  return match;
}

}  // namespace shingle::engine
