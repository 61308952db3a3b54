#include "model/selection.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include <shingle/types.hpp>

#include "base/text.hpp"

namespace shingle {
namespace {

// fnmatch() would take an element's brackets for a set of characters.
bool matches_whole(std::string_view pattern, std::string_view name) {
  const auto pieces = io::split(pattern, '*');
  if (pieces.size() == 1) return pattern == name;
  if (!name.starts_with(pieces.front())) return false;
  name.remove_prefix(pieces.front().size());
  for (const std::string_view piece : std::span(pieces).subspan(1, pieces.size() - 2)) {
    const std::size_t at = name.find(piece);
    if (at == std::string_view::npos) return false;
    name.remove_prefix(at + piece.size());
  }
  return name.ends_with(pieces.back());
}

}  // namespace

bool matches(std::string_view pattern, std::string_view name) {
  return matches_whole(pattern, name) || matches_whole(pattern, name.substr(0, name.find('[')));
}

bool any_matches(std::span<const std::string> patterns, std::string_view name) {
  return std::ranges::any_of(patterns, [&](const auto& pattern) { return matches(pattern, name); });
}

void require_matches(std::string_view option, std::span<const std::string> patterns,
                     std::span<const std::string> names, std::string_view kind) {
  for (const std::string& pattern : patterns) {
    if (pattern == "none" ||
        std::ranges::any_of(names, [&](const auto& name) { return matches(pattern, name); }))
      continue;
    throw InputError(fmt::format("{}: the model has no {} {}{}", option, kind, io::quote(pattern),
                                 io::suggest(pattern, {names.begin(), names.end()})));
  }
}

}  // namespace shingle
