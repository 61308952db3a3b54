// Finds a chain's kernel by name, among the model's own and the general ones.
#pragma once

#include <memory>
#include <string>

#include "kernels/general.hpp"

namespace shingle::engine {

/// All that the model allows, the best first.
[[nodiscard]] std::vector<std::string> kernel_names(const detail::Description& about);

/// `wanted`, or if that is empty the best that the model allows. A name that the model does not
/// allow is an InputError.
[[nodiscard]] std::string choose_kernel(const detail::Description& about,
                                        const std::string& wanted);

/// `name` is from choose_kernel().
[[nodiscard]] std::unique_ptr<Kernel> make_kernel(const std::string& name,
                                                  const kernels::Materials& materials);

[[nodiscard]] bool uses_gradient(const std::string& name, const detail::Description& about);

}  // namespace shingle::engine
