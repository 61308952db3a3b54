// Turns the command line into a typed request. docs/command-line.md describes the flags.
#pragma once

#include <string>

#include "session/amend.hpp"

namespace shingle::cli {

struct Arguments {
  enum class Command { help, run, update, show, report, export_draws, models };

  Command command = Command::help;
  /// For `help`: what to print.
  std::string text;
  /// The folder is its `options.out`. Files are named, and not yet read.
  session::Request request;
  /// A file, or JSON text.
  std::string config;
  bool example = false;
  /// With --example, one half of a replay may be given alone.
  std::optional<decltype(Replay::from)> from;
  std::optional<decltype(Replay::every)> every;
  bool follow = false;
  bool all = false;
  std::string export_file;
  bool weighted = false;
  bool path = false;
  bool force = false;
};

enum class FolderIs { required, optional };

/// Bad usage is an InputError.
[[nodiscard]] Arguments parse(int count, const char* const* words,
                              FolderIs folder = FolderIs::required);

[[nodiscard]] std::vector<std::string> flags_of(const std::string& command);

}  // namespace shingle::cli
