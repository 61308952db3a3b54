// Compiles a Stan program with CmdStan and the adaptor in src/frontends/stan_adaptor.
#pragma once

#include <filesystem>
#include <string>

namespace shingle::loader {

/// The library for load_stan(), from the cache or else compiled into it. A program that Stan
/// refuses is an InputError, with Stan's message.
[[nodiscard]] std::filesystem::path compiled_stan_program(const std::filesystem::path& program);

/// Of its text and that of all the files that it includes.
[[nodiscard]] std::string program_digest(const std::filesystem::path& program);

}  // namespace shingle::loader
