// Plug-ins of version 1, which go on working without being built again.
#pragma once

#include <memory>

#include <shingle/detail/target.hpp>

namespace shingle::loader {

/// Their parameters lack `periodic`, whose place in memory they leave unset.
[[nodiscard]] std::unique_ptr<detail::Source> from_version_1(
    std::unique_ptr<detail::Source> source);

}  // namespace shingle::loader
