#include "export/export.hpp"

#include <fmt/format.h>

#include "driver/folder.hpp"
#include "export/csv.hpp"
#include "export/netcdf.hpp"
#include "export/page.hpp"
#include "io/files.hpp"
#include "report/summary.hpp"

namespace shingle::exports {
namespace {

/// With no draws if the last command was killed or is still at work.
StoredRun read_run(const std::filesystem::path& folder, bool with_history) {
  StoredRun run;
  std::optional<std::string> summary;
  {
    const store::Store store(driver::store_in(folder));
    store.hold();
    summary = store.summary();
    if (summary) {
      run.result = report::read_summary(*summary, folder.string());
      run.result.draws = store.draws();
    }
    if (with_history) {
      run.control = store.job().options.control;
      for (const auto& [target, line] : store.history())
        run.history.push_back(report::read_history_line(line));
    }
  }
  if (!summary) run.result = driver::read_result(folder);
  return run;
}

}  // namespace

std::filesystem::path write_report(const std::filesystem::path& folder) {
  std::filesystem::path page = folder / "report.html";
  io::replace_file(page, report_page(read_run(folder, true)));
  return page;
}

std::string write_draws(const std::filesystem::path& folder, const std::filesystem::path& file,
                        bool weighted) {
  if (file.extension() != ".csv" && file.extension() != ".nc")
    throw InputError(file.string() + ": the name must end in .csv or .nc");
  if (!std::filesystem::is_directory(std::filesystem::absolute(file).parent_path())) {
    throw InputError(file.string() + ": there is no such folder");
  }
  const Result result = read_run(folder, false).result;
  if (result.draws.size() == 0) {
    throw InputError(folder.string() +
                     " has no draws yet. Let the run end, or finish it with `shingle update`");
  }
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
