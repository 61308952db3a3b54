#include "export/export.hpp"

#include <fmt/format.h>

#include "driver/folder.hpp"
#include "export/csv.hpp"
#include "export/netcdf.hpp"
#include "export/page.hpp"
#include "io/files.hpp"
#include "models/catalogue.hpp"
#include "report/summary.hpp"

namespace shingle::exports {
namespace {

StoredRun read_run(const std::filesystem::path& folder, bool whole) {
  StoredRun run;
  store::Job job;
  std::optional<std::string> summary;
  {
    const store::Store store(driver::store_in(folder));
    store.hold();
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
  }
  if (!summary) run.result = driver::read_result(folder);
  const auto entry = std::ranges::find(models::catalogue(), job.model, &models::Entry::name);
  if (entry != models::catalogue().end() && entry->path && run.result.draws.size() > 0)
    run.path = entry->path(job.inputs, run.result);
  return run;
}

void require_folder_of(const std::filesystem::path& file) {
  if (!std::filesystem::is_directory(std::filesystem::absolute(file).parent_path()))
    throw InputError(file.string() + ": there is no such folder");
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

std::filesystem::path write_report(const std::filesystem::path& folder) {
  std::filesystem::path page = folder / "report.html";
  io::replace_file(page, report_page(read_run(folder, true)));
  return page;
}

std::string write_path(const std::filesystem::path& folder, const std::filesystem::path& file) {
  if (file.extension() != ".csv") throw InputError(file.string() + ": the name must end in .csv");
  require_folder_of(file);
  const StoredRun run = read_run(folder, true);
  require_draws(run.result, folder);
  if (run.path.name.empty()) throw InputError("--path: this run's model has no hidden path");
  io::replace_file(file, path_csv(run.path));
  return fmt::format("{}: the {} on {} days", file.string(), run.path.name, run.path.steps.size());
}

std::string write_draws(const std::filesystem::path& folder, const std::filesystem::path& file,
                        bool weighted) {
  if (file.extension() != ".csv" && file.extension() != ".nc")
    throw InputError(file.string() + ": the name must end in .csv or .nc");
  require_folder_of(file);
  const Result result = read_with_draws(folder);
  require_draws(result, folder);
  const Layout layout = weighted ? weighted_layout(result.draws) : resampled_layout(result);
  if (file.extension() == ".csv") {
    io::replace_file(file, draws_csv(result.draws, layout));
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
