#include "frontends/command/commands.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iostream>
#include <utility>

#include "base/encoding.hpp"
#include "base/files.hpp"
#include "base/terminal.hpp"
#include "base/text.hpp"
#include "frontends/command/follow.hpp"
#include "frontends/export/export.hpp"
#include "frontends/loader/loader.hpp"
#include "frontends/loader/stan_data.hpp"
#include "io/summary/text.hpp"
#include "models/catalogue.hpp"
#include "session/session.hpp"

namespace shingle::cli {
namespace {

void use_example(const Arguments& arguments, store::Job& job) {
  if (loader::is_path(job.model)) throw InputError("--example: only built-in models have one");
  if (!job.inputs.files.empty() || !arguments.config.empty())
    throw InputError("--example brings its own --data and --config");
  models::Example example = models::find(job.model).example();
  job.inputs.files = std::move(example.inputs.files);
  job.inputs.config_json = std::move(example.inputs.config_json);
  if (!job.options.accuracy && !job.options.accuracy_sd) job.options.accuracy = example.accuracy;
  if (!example.replay && (arguments.from || arguments.every))
    throw InputError("--from and --every go together");
  if (example.replay && !job.options.replay) {
    job.options.replay = {arguments.from.value_or(example.replay->from),
                          arguments.every.value_or(example.replay->every)};
  }
}

/// So that users can see the layout, and rerun it with --data and --config. A file that they have
/// changed or put there stays.
void write_example(const store::Job& job) {
  const auto folder = std::filesystem::path(job.options.out) / "example";
  std::filesystem::create_directories(folder);
  const auto write = [&](const std::string& name, const std::string& content) {
    if (!std::filesystem::exists(folder / name)) return io::replace_file(folder / name, content);
    if (!io::has_content(folder / name, content))
      io::tell((folder / name).string() + " is not the example's, and stays");
  };
  write("config.json", job.inputs.config_json);
  for (const DataFile& file : job.inputs.files) write(file.path, file.bytes);
}

void read_inputs(const Arguments& arguments, store::Job& job) {
  std::vector<DataFile> files;
  for (const DataFile& named : job.inputs.files) {
    DataFile file = named.bytes.empty() ? io::read_data_file(named.path) : named;
    if (std::ranges::count(files, file.path, &DataFile::path) == 0)
      files.push_back(std::move(file));
  }
  job.inputs.files = std::move(files);
  if (arguments.config.empty()) return;
  const bool is_text = arguments.config.find_first_of("{[") != std::string::npos &&
                       !std::filesystem::exists(arguments.config.substr(0, 200));
  job.inputs.config_json =
      is_text ? arguments.config : io::to_utf8(io::read_file(arguments.config), arguments.config);
  if (!is_text) job.inputs.config_source = arguments.config;
}

ExitCode print_result(const Result& result) {
  std::cout << report::result_text(result) << std::flush;
  if (result.status == Status::met) return met;
  io::tell(fmt::format("{}: {}", result.status == Status::stopped ? "stopped" : "unreliable",
                       result.warnings.empty() ? "the bound is not met" : result.warnings.front()));
  return short_of_bound;
}

/// Before the other ranks ask for it, so that one compiles even where the cache has no locks.
void compile(const std::string& model) {
  if (const std::string library = loader::library_of(model); library != model)
    io::tell("the compiled program is " + library);
}

void list_models() {
  for (const models::Entry& entry : models::catalogue()) {
    std::cout << fmt::format("{}: {}\n  input      {}\n  estimates  {}\n  kernels    {}\n\n",
                             entry.name, entry.purpose, entry.input, entry.estimates,
                             entry.kernels);
  }
  std::cout << "Each takes --example. MODEL may also be a plug-in, a Stan program or a "
               "BridgeStan library.\n";
}

}  // namespace

ExitCode sample(Arguments& arguments, engine::Workers& workers,
                const std::function<ExitCode(const Result&)>& announce) {
  store::Job& job = arguments.request.job;
  job.options.out = session::fixed_path(job.options.out);
  if (!job.model.empty() || !arguments.request.update) job.model = loader::resolve(job.model);
  arguments.request.digest_of = loader::digest_of;
  if (arguments.follow) {
    // It waits until a file holds still.
    arguments.request.rereads = false;
    std::vector<DataFile> watched = std::exchange(job.inputs.files, {});
    for (DataFile& file : watched) file.path = session::fixed_path(file.path);
    compile(job.model);
    session::Session session(workers, std::move(arguments.request));
    return follow(session, watched, announce);
  }
  read_inputs(arguments, job);
  if (arguments.example) use_example(arguments, job);
  if (job.model.ends_with(".stan")) {
    for (const DataFile& file : job.inputs.files) static_cast<void>(loader::stan_data(file));
  }
  compile(job.model);
  if (!arguments.request.update && !job.options.replay && job.inputs.files.size() > 1 &&
      loader::is_stan(job.model)) {
    job.options.replay = {std::size_t{1}, std::size_t{1}};
  }
  session::Session session(workers, arguments.request);
  const bool stored = !job.options.out.empty();
  if (arguments.example && stored) write_example(job);
  if (arguments.example && !job.inputs.files.empty())
    session.remark("these data are simulated" +
                   (stored ? "; they are in " + job.options.out + "/example" : ""));
  return announce(session.run());
}

ExitCode carry_out(Arguments arguments, engine::Workers& workers) {
  const std::filesystem::path folder = arguments.request.job.options.out;
  const auto replace = arguments.force ? exports::Replace::any : exports::Replace::own;
  switch (arguments.command) {
    case Arguments::Command::run:
    case Arguments::Command::update:
      return sample(arguments, workers, print_result);
    case Arguments::Command::show:
      std::cout << report::result_text(session::read_result(folder), arguments.all);
      break;
    case Arguments::Command::report:
      std::cout << exports::write_report(folder, replace).string() << '\n';
      break;
    case Arguments::Command::export_draws:
      std::cout << (arguments.path ? exports::write_path(folder, arguments.export_file, replace)
                                   : exports::write_draws(folder, arguments.export_file,
                                                          arguments.weighted, replace))
                << '\n';
      break;
    case Arguments::Command::models:
      list_models();
      break;
    case Arguments::Command::help:
      std::cout << arguments.text;
      break;
  }
  if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
  return met;
}

}  // namespace shingle::cli
