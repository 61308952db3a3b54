#include "frontends/export/export.hpp"

#include <fmt/format.h>

#include "base/files.hpp"
#include "frontends/export/csv.hpp"
#include "frontends/export/netcdf.hpp"
#include "frontends/export/page.hpp"
#include "io/summary/summary.hpp"
#include "models/catalogue.hpp"
#include "session/folder.hpp"
#include "store/reading.hpp"

namespace shingle::exports {
namespace {

StoredRun read_run(const std::filesystem::path& folder, bool whole) {
  StoredRun run;
  store::Job job;
  std::optional<std::string> summary;
  store::read_stored(session::store_in(folder), [&](const store::Store& store) {
    run = {};
    summary = store.summary();
    if (summary) {
      run.result = report::read_summary(*summary, folder.string());
      run.result.draws = store.draws();
    }
    if (whole) {
      job = store.job();
      run.control = job.options.control;
      for (const auto& [target, line] : store.history())
        run.history.push_back(report::read_history_line(line));
    }
  });
  if (!summary) run.result = session::read_result(folder);
  const auto entry = std::ranges::find(models::catalogue(), job.model, &models::Entry::name);
  if (entry != models::catalogue().end() && entry->path && run.result.draws.size() > 0)
    run.path = entry->path(job.inputs, run.result);
  return run;
}

bool is_own(const std::filesystem::path& file) {
  if (file.extension() == ".nc") return is_own_netcdf(file);
  const std::string start = io::start_of(file);
  if (file.extension() == ".csv") return is_own_csv(start);
  return start.find(": shingle report</title>") != std::string::npos;
}

bool is_input(const std::filesystem::path& file, const std::filesystem::path& folder) {
  store::Job job;
  store::read_stored(session::store_in(folder), [&](const store::Store& run) { job = run.job(); });
  return std::ranges::any_of(job.inputs.files, [&](const DataFile& input) {
    std::error_code gone;
    return std::filesystem::equivalent(input.path, file, gone);
  });
}

void check_destination(const std::filesystem::path& file, const std::filesystem::path& folder,
                       Replace replace) {
  if (!std::filesystem::is_directory(std::filesystem::absolute(file).parent_path()))
    throw InputError(file.string() + ": there is no such folder");
  if (std::filesystem::is_directory(file)) throw InputError(file.string() + " is a folder");
  if (replace == Replace::any || !std::filesystem::exists(file)) return;
  const bool input = is_input(file, folder);
  // An empty file has nothing to lose, and may have been made to reserve the name.
  if (!input && std::filesystem::is_regular_file(file) &&
      (std::filesystem::is_empty(file) || is_own(file)))
    return;
  throw InputError(fmt::format("{} {}, and was left as it is. Move it, or replace it with --force",
                               file.string(),
                               input ? "holds data of this run" : "was not made by shingle"));
}

void require_draws(const Result& result, const std::filesystem::path& folder) {
  if (result.draws.size() == 0) {
    throw InputError(folder.string() +
                     " has no draws yet. Let the run end, or finish it with `shingle update`");
  }
}

}  // namespace

Result read_with_draws(const std::filesystem::path& folder) {
  return read_run(folder, false).result;
}

std::filesystem::path write_report(const std::filesystem::path& folder, Replace replace) {
  std::filesystem::path page = folder / "report.html";
  static_cast<void>(session::store_in(folder));
  check_destination(page, folder, replace);
  io::replace_file(page, report_page(read_run(folder, true)));
  return page;
}

std::string write_path(const std::filesystem::path& folder, const std::filesystem::path& file,
                       Replace replace) {
  if (file.extension() != ".csv") throw InputError(file.string() + ": the name must end in .csv");
  check_destination(file, folder, replace);
  const StoredRun run = read_run(folder, true);
  require_draws(run.result, folder);
  if (run.path.name.empty()) throw InputError("--path: this run's model has no hidden path");
  io::replace_file(file, path_csv(run.path));
  return fmt::format("{}: the {} on {} days", file.string(), run.path.name, run.path.steps.size());
}

std::string write_draws(const std::filesystem::path& folder, const std::filesystem::path& file,
                        bool weighted, Replace replace) {
  if (file.extension() != ".csv" && file.extension() != ".nc")
    throw InputError(file.string() + ": the name must end in .csv or .nc");
  check_destination(file, folder, replace);
  const Result result = read_with_draws(folder);
  require_draws(result, folder);
  const Layout layout = weighted ? weighted_layout(result.draws) : resampled_layout(result);
  if (file.extension() == ".csv") {
    io::replace_file_from(file, std::bind_front(write_draws_csv, std::cref(result.draws), layout));
  } else {
    write_netcdf(file, result, layout);
  }
  return fmt::format("{}: {} {} draws of {} variables in {} chain{}{}", file.string(),
                     layout.draws.size(), weighted ? "weighted" : "equal-weight",
                     result.draws.names.size(), layout.chains, layout.chains == 1 ? "" : "s",
                     result.status == Status::met
                         ? ""
                         : fmt::format("; the run's status is {}", report::name_of(result.status)));
}

}  // namespace shingle::exports
