// Finds a model by its name or path.
#pragma once

#include <memory>
#include <string>

#include <shingle/detail/target.hpp>

namespace shingle::loader {

/// A built-in name as it is, and a path made absolute, so that every rank and later command finds
/// it.
[[nodiscard]] std::string resolve(const std::string& model);

/// The compiled form of a Stan program, which is made if need be. Any other model is its own.
[[nodiscard]] std::string library_of(const std::string& model);

/// Of a library, or of a Stan program with all that it includes. Empty for any other model, and if
/// the file is missing.
[[nodiscard]] std::string digest_of(const std::string& model);

[[nodiscard]] bool is_path(const std::string& model);
[[nodiscard]] bool is_stan(const std::string& model);

/// A built-in model, a plug-in, a Stan program, or a library with BridgeStan's interface.
[[nodiscard]] std::unique_ptr<detail::Source> make_model(const std::string& model,
                                                         const Inputs& inputs);

}  // namespace shingle::loader
