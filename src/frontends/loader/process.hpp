// Running other programs, and the environment that they share with us.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace shingle::loader {

/// Made absolute; empty if the variable is unset or empty.
[[nodiscard]] std::filesystem::path path_from_environment(const char* name);

struct Finished {
  /// Negative if a signal ended it.
  int code;
  /// Standard output and standard error together.
  std::string output;
};

/// Runs a command in `folder` to its end, with no shell and no input.
[[nodiscard]] Finished run_process(std::vector<std::string> words,
                                   const std::filesystem::path& folder);

}  // namespace shingle::loader
