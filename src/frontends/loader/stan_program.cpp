#include "frontends/loader/stan_program.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iostream>
#include <map>

#include <shingle/types.hpp>

#include "base/files.hpp"
#include "base/terminal.hpp"
#include "base/text.hpp"
#include "frontends/loader/cache.hpp"
#include "frontends/loader/cmdstan.hpp"
#include "frontends/loader/process.hpp"
#include "stan_adaptor_files.hpp"

namespace shingle::loader {
namespace {

namespace fs = std::filesystem;

/// What follows each #include. One in a comment only adds a file to the key.
std::vector<std::string> included_names(std::string_view text) {
  constexpr std::string_view directive = "#include";
  std::vector<std::string> names;
  for (std::size_t at = 0; (at = text.find(directive)) != std::string_view::npos;) {
    text = io::trim(text.substr(at + directive.size()));
    const bool quoted = text.starts_with('"') || text.starts_with('<');
    if (quoted) text.remove_prefix(1);
    names.emplace_back(text.substr(0, text.find_first_of(quoted ? "\">\r\n" : " \t\r\n")));
  }
  return names;
}

/// Holds the libraries of one CmdStan and one adaptor, and what they share.
fs::path folder_for(const CmdStan& cmdstan) {
  std::vector<std::string_view> pieces{cmdstan.settings};
  for (const auto& [name, text] : stan_adaptor_files) pieces.push_back(text);
  return cache_folder() / fmt::format("cmdstan-{}-{}", cmdstan.version, cache_key(pieces));
}

void translate(const CmdStan& cmdstan, const fs::path& program, const fs::path& draft) {
  // From the program's folder, so that no path of this copy gets into the library.
  // Older releases of stanc know no `--`.
  const fs::path name =
      program.filename().string().starts_with('-') ? "." / program.filename() : program.filename();
  const Finished stanc = run_process({cmdstan.stanc(), "--name=program", "--include-paths=.",
                                      "--o=" + (draft / "model.hpp").string(), name},
                                     program.parent_path());
  if (stanc.code < 0)
    throw std::runtime_error(fmt::format("stanc was ended by signal {}", -stanc.code));
  if (stanc.code > 0)
    throw InputError(fmt::format("Stan refuses {}:\n{}", program.string(), io::trim(stanc.output)));
  std::cerr << io::printable(stanc.output);
}

void build(const CmdStan& cmdstan, const fs::path& program, const fs::path& draft) {
  for (const auto& [name, text] : stan_adaptor_files) io::replace_file(draft / name, text);
  const Finished make = run_process(
      {"env", "SHINGLE_DRAFT=" + draft.string(), "SHINGLE_KEPT=" + draft.parent_path().string(),
       "make", "--silent", "--file", draft / "library.mk"},
      cmdstan.folder);
  if (make.code == 0) return;
  // The first of a C++ compiler's errors is the one that matters.
  constexpr std::size_t longest_output = 4000;
  throw std::runtime_error(fmt::format("CmdStan {} in {} could not compile {}:\n{}",
                                       cmdstan.version, cmdstan.folder.string(), program.string(),
                                       io::trim(make.output).substr(0, longest_output)));
}

}  // namespace

std::string program_digest(const fs::path& program) {
  std::map<std::string, std::string> texts{{"", io::read_file(program)}};
  for (auto names = included_names(texts.begin()->second); !names.empty();) {
    const std::string name = fs::path(names.back()).lexically_normal();
    const fs::path file = program.parent_path() / names.back();
    names.pop_back();
    std::error_code left_to_stanc;
    if (texts.contains(name) || !fs::is_regular_file(file, left_to_stanc)) continue;
    std::ranges::move(included_names(texts[name] = io::read_file(file)), std::back_inserter(names));
  }
  std::vector<std::string_view> pieces;
  for (const auto& [name, text] : texts) pieces.insert(pieces.end(), {name, text});
  return cache_key(pieces);
}

fs::path compiled_stan_program(const fs::path& program) {
  const std::string key = program_digest(program);
  const CmdStan cmdstan = find_cmdstan(program);
  fs::path library = folder_for(cmdstan) / fmt::format("{}-{}.so", program.stem().string(), key);
  fill_cache(library, [&](const fs::path& draft) {
    translate(cmdstan, program, draft);
    if (program_digest(program) != key)
      throw InputError(program.string() + " changed while it was being read. Run it again");
    io::tell(fmt::format("compiling {} with CmdStan {}, which can take a minute", program.string(),
                         cmdstan.version));
    build(cmdstan, program, draft);
    return draft / "model.so";
  });
  return library;
}

}  // namespace shingle::loader
