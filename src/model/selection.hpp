// The patterns of --watch and --ignore.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace shingle {

/// `*` is a wildcard, and a name without brackets stands for all its elements too.
[[nodiscard]] bool matches(std::string_view pattern, std::string_view name);
[[nodiscard]] bool any_matches(std::span<const std::string> patterns, std::string_view name);

/// A pattern that selects none of the `names` is an InputError, unless it is "none".
void require_matches(std::string_view option, std::span<const std::string> patterns,
                     std::span<const std::string> names, std::string_view kind);

}  // namespace shingle
