// Stan models, through the C interface of BridgeStan 2.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include <shingle/detail/target.hpp>

#include "frontends/loader/library.hpp"

namespace shingle::loader {

[[nodiscard]] bool has_stan_interface(const Library& library);

/// Each data file holds all the data so far, and counts as one observation.
[[nodiscard]] std::unique_ptr<detail::Source> load_stan(const Library& library,
                                                        const Inputs& inputs);

/// "b.2.3" becomes "b[2,3]".
[[nodiscard]] std::string bracketed(std::string_view stan_name);

}  // namespace shingle::loader
