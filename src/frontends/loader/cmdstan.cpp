#include "frontends/loader/cmdstan.hpp"

#include <fmt/format.h>

#include <cstring>

#include <shingle/types.hpp>

#include "base/files.hpp"
#include "base/text.hpp"
#include "frontends/loader/process.hpp"

namespace shingle::loader {
namespace {

namespace fs = std::filesystem;

/// Empty if the folder is no CmdStan.
std::string version_in(const fs::path& folder) {
  std::error_code unreadable;
  if (!fs::is_regular_file(folder / "makefile", unreadable)) return {};
  const std::string makefile = io::read_file(folder / "makefile");
  for (const std::string_view line : io::split(makefile, '\n')) {
    if (line.starts_with("CMDSTAN_VERSION"))
      return std::string(io::trim(line.substr(line.find('=') + 1)));
  }
  return {};
}

/// CmdStanPy and CmdStanR both install to ~/.cmdstan/cmdstan-VERSION.
fs::path newest_in(const fs::path& parent) {
  fs::path newest;
  std::error_code absent;
  for (const auto& entry : fs::directory_iterator(parent, absent)) {
    if (entry.path().filename().string().starts_with("cmdstan-") &&
        !version_in(entry.path()).empty() && strverscmp(entry.path().c_str(), newest.c_str()) > 0)
      newest = entry.path();
  }
  return newest;
}

fs::path cmdstan_folder() {
  if (fs::path named = path_from_environment("CMDSTAN"); !named.empty()) return named;
  if (const fs::path conda = path_from_environment("CONDA_PREFIX");
      !conda.empty() && !version_in(conda / "bin/cmdstan").empty())
    return conda / "bin/cmdstan";
  const fs::path home = path_from_environment("HOME");
  return home.empty() ? home : newest_in(home / ".cmdstan");
}

}  // namespace

CmdStan find_cmdstan(const fs::path& program) {
  const auto refuse = [&](const std::string& cause) {
    return InputError(fmt::format("cannot compile {}: {}", program.string(), cause));
  };
  CmdStan found{.folder = cmdstan_folder(), .version = {}, .settings = {}};
  if (found.folder.empty()) {
    throw refuse(
        "there is no CmdStan in $CMDSTAN, an active conda environment or ~/.cmdstan. Set CMDSTAN "
        "to its folder, or install it with `conda install -c conda-forge cmdstan`");
  }
  found.version = version_in(found.folder);
  if (found.version.empty()) {
    throw refuse(fmt::format("CMDSTAN is {}, which is not the folder with CmdStan's makefile",
                             found.folder.string()));
  }
  if (!fs::exists(found.stanc()))
    throw refuse(
        fmt::format("CmdStan is not built. Run `make build` in {}", found.folder.string()));
  if (const fs::path local = found.folder / "make/local"; fs::exists(local))
    found.settings = io::read_file(local);
  return found;
}

}  // namespace shingle::loader
