// Finds the CmdStan that is installed.
#pragma once

#include <filesystem>
#include <string>

namespace shingle::loader {

struct CmdStan {
  std::filesystem::path folder;
  std::string version;
  /// The text of make/local, where its owner sets compiler flags.
  std::string settings;

  [[nodiscard]] std::filesystem::path stanc() const { return folder / "bin/stanc"; }
};

/// That of $CMDSTAN, or of the active conda environment, or the newest in ~/.cmdstan. If there is
/// none, or it is not built, that is an InputError about `program`.
[[nodiscard]] CmdStan find_cmdstan(const std::filesystem::path& program);

}  // namespace shingle::loader
