// Stan's data files, each of which holds all the data so far.
#pragma once

#include <string>
#include <string_view>

#include <shingle/detail/target.hpp>

namespace shingle::loader {

/// Its text. Anything but one JSON object is an InputError.
[[nodiscard]] std::string stan_data(const DataFile& file);

/// Of two such texts. Arrays of one length are the columns of a table, and a number may grow with
/// them as their size.
[[nodiscard]] detail::Loss stan_loss(std::string_view earlier, std::string_view later);

}  // namespace shingle::loader
