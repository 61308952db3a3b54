// Compiles a Stan program with CmdStan and the adaptor in src/stan_adaptor.
#pragma once

#include <filesystem>

namespace shingle::loader {

/// The library for load_stan(), from the cache or else compiled into it. A program that Stan
/// refuses is an InputError, with Stan's message.
[[nodiscard]] std::filesystem::path compiled_stan_program(const std::filesystem::path& program);

}  // namespace shingle::loader
