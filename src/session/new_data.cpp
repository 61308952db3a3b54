#include "session/new_data.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/dates.hpp"
#include "base/files.hpp"
#include "io/tables/repeats.hpp"
#include "io/tables/row_keys.hpp"
#include "io/tables/row_lists.hpp"

namespace shingle::session {
namespace {

// More than one row in so many is seldom withdrawn on purpose.
constexpr std::size_t rows_for_each_withdrawn = 10;

/// The files that the request names, and the stored ones that have changed on disk.
std::vector<DataFile> files_given(const Inputs& stored, const Request& request, bool cumulative) {
  std::vector<DataFile> given = request.job.inputs.files;
  if (!request.rereads || (cumulative && !given.empty())) return given;
  for (const DataFile& file : stored.files) {
    if (std::ranges::count(given, file.path, &DataFile::path) == 0 && io::is_on_disk(file.path) &&
        !io::has_content(file.path, file.bytes))
      given.push_back({file.path, io::read_file(file.path)});
  }
  return given;
}

bool is_appended_to(const DataFile& now, const DataFile& before) {
  return now.origin == before.origin && now.bytes.starts_with(before.bytes) &&
         (now.bytes.size() == before.bytes.size() || before.bytes.ends_with('\n'));
}

void refuse_doubts(const io::Repeats& found, const Table& table) {
  const auto refuse = [&](std::size_t row, const std::string& doubt) {
    throw table.error(row, doubt +
                               ", and nothing says whether they are the same observations. If this "
                               "file replaces that one, save it under that path. If it repeats "
                               "some rows, leave them out. If all its rows are new, add --append");
  };
  if (found.unlike_times) {
    refuse(0, fmt::format("these rows give '{}' in another form than those of {}",
                          table.headings()[*found.unlike_times], found.like));
  }
  if (found.clash)
    refuse(*found.clash, "this row has the id of one in " + found.like + " but other values");
  if (!found.doubtful.empty()) {
    refuse(found.doubtful[0],
           fmt::format("{} rows from here on equal rows of {}", found.doubtful.size(), found.like));
  }
}

class Intake {
 public:
  Intake(const store::Job& stored, const detail::Source& before, const Request& request,
         engine::Workers& workers)
      : stored_(stored),
        before_(before),
        request_(request),
        workers_(workers),
        found_{stored.inputs},
        inputs_(found_.inputs) {}

  NewData take() && {
    const Inputs& given = request_.job.inputs;
    for (const auto& [role, heading] : given.hints.columns) inputs_.hints.columns[role] = heading;
    if (given.hints.date_order != DateOrder::detect)
      inputs_.hints.date_order = given.hints.date_order;
    if (given.until || request_.no_until) inputs_.until = given.until;
    if (before_.cumulative() && !given.files.empty()) {
      inputs_.files = given.files;
    } else {
      merge(files_given(stored_.inputs, request_, before_.cumulative()));
    }
    for (const DataFile& file : stored_.inputs.files) {
      if (given.files.empty() && file.path.starts_with('/') && !std::filesystem::exists(file.path))
        found_.remarks.push_back(file.path + " is gone, so its rows stay as they were read");
    }
    if (inputs_ == stored_.inputs) return std::move(found_);

    const auto now = source_on(inputs_);
    found_.differ = !now->same_data(before_);
    if (before_.cumulative() && !found_.differ) return {stored_.inputs};
    // A model may refuse its data only as it is built, which must happen before the run changes.
    if (found_.differ) static_cast<void>(now->target(now->observations()));
    const auto all = inputs_.until ? uncut(inputs_) : now;
    if (all && all->observations() > now->observations() && !given.until) {
      found_.remarks.push_back(fmt::format(
          "the run's --until {} leaves out {} later observations; --until none takes them in",
          io::iso(inputs_.until.value_or(Date())), all->observations() - now->observations()));
    }
    account_for_rows(*now, all.get());
    if (!found_.differ && all) drop_copies(*all);
    return std::move(found_);
  }

 private:
  [[nodiscard]] std::shared_ptr<const detail::Source> source_on(const Inputs& inputs) const {
    return workers_.source_for(stored_.model, inputs);
  }

  /// Null if the model cannot take all of their rows.
  [[nodiscard]] std::shared_ptr<const detail::Source> uncut(Inputs inputs) const try {
    inputs.until.reset();
    return source_on(inputs);
  } catch (const InputError&) {
    return nullptr;
  }

  /// A new path overlaps the files before it, and a known path keeps its place.
  void merge(const std::vector<DataFile>& given) {
    std::vector<DataFile>& files = inputs_.files;
    std::size_t first = files.size();
    for (const DataFile& file : given) {
      const auto known = std::ranges::find(files, file.path, &DataFile::path);
      first = std::min(first, static_cast<std::size_t>(known - files.begin()));
      if (known == files.end()) {
        files.push_back({file.path, file.bytes, {.overlaps = !request_.job.options.append}});
        continue;
      }
      // Its repeats are sought anew, unless it has only grown.
      if (file.bytes.size() == known->bytes.size() || !file.bytes.starts_with(known->bytes))
        known->origin.repeats.clear();
      known->bytes = file.bytes;
    }
    const auto overlaps = [](const DataFile& file) { return file.origin.overlaps; };
    if (first + 1 >= stored_.inputs.files.size() &&
        std::ranges::none_of(std::span(files).subspan(first), overlaps))
      return;
    std::vector<Table> whole;
    try {
      whole = io::whole_tables(inputs_);
    } catch (const InputError&) {
      return;  // a model may read files that are no tables, and reports bad ones itself
    }
    for (std::size_t k = first; k < files.size(); ++k) {
      if (files[k].origin.overlaps) mark_repeats(std::span(whole).first(k + 1));
      mark_caught_up(k, whole);
    }
  }

  /// A file may have grown by the rows of the stored files after it, which then repeat it.
  void mark_caught_up(std::size_t k, std::span<const Table> whole) {
    const std::vector<DataFile>& then = stored_.inputs.files;
    if (k + 1 >= then.size() || inputs_.files[k].bytes == then[k].bytes) return;
    std::size_t known = Table(then[k].path, then[k].bytes, stored_.inputs.hints).rows();
    for (std::size_t later = k + 1; later < then.size(); ++later) {
      std::vector<std::size_t>& repeats = inputs_.files[later].origin.repeats;
      const Table own = io::without_rows(whole[later], repeats);
      if (!io::begins_with(io::without_rows(whole[k], io::first_rows(known)), own)) continue;
      known += own.rows();
      repeats = io::first_rows(whole[later].rows());
    }
  }

  /// In the last of these files.
  void mark_repeats(std::span<const Table> whole) {
    const std::span<DataFile> files = std::span(inputs_.files).first(whole.size());
    DataFile& file = files.back();
    const std::size_t known = file.origin.repeats.size();
    const io::Repeats found = io::find_repeats(files, whole);
    std::vector<std::size_t>& repeats = file.origin.repeats = found.certain;
    // A model that can count its own lost rows knows them by itself.
    if (before_.loss_since(before_)) {
      repeats.clear();
      std::ranges::set_union(found.certain, found.doubtful, std::back_inserter(repeats));
    } else {
      refuse_doubts(found, whole.back());
    }
    if (repeats.size() == known) return;
    found_.remarks.push_back(
        fmt::format("{}: {} of its {} rows stand in earlier files, and count once", file.path,
                    repeats.size(), whole.back().rows()));
  }

  /// Of the stored files that have changed. Their rows may have moved to new ones.
  [[nodiscard]] detail::Loss rows_lost_from_files() const {
    const std::vector<DataFile>& then = stored_.inputs.files;
    if (std::ranges::equal(std::span(inputs_.files).first(then.size()), then, is_appended_to))
      return {};
    Inputs earlier{.hints = stored_.inputs.hints};
    Inputs later{.hints = inputs_.hints};
    for (std::size_t k = 0; k < inputs_.files.size(); ++k) {
      if (k < then.size() && inputs_.files[k] == then[k]) continue;
      if (k < then.size()) earlier.files.push_back(then[k]);
      later.files.push_back(inputs_.files[k]);
    }
    std::vector<Table> tables;
    bool dated = false;
    try {
      tables = earlier.tables();
      std::ranges::move(later.tables(), std::back_inserter(tables));
      dated = tables[0].find("date").has_value();
    } catch (const InputError&) {
      return {.altered = true};
    }
    const std::set<std::string> columns = io::shared_columns(tables);
    std::array<io::RowIds, 2> ids;
    for (std::size_t k = 0; k < tables.size(); ++k) {
      std::ranges::copy(io::row_ids(tables[k], columns),
                        std::back_inserter(ids[k < earlier.files.size() ? 0 : 1]));
    }
    // Where no date puts the rows in order, a model may take theirs for that of a series.
    const bool shuffled = std::ranges::mismatch(ids[0], ids[1]).in1 != ids[0].end();
    return {io::rows_lost(ids[0], ids[1]), ids[0].size(), shuffled && !dated};
  }

  /// `all` is `now` without any cut-off, if the model can take that.
  void account_for_rows(const detail::Source& now, const detail::Source* all) {
    const detail::Loss in_files = before_.cumulative() ? detail::Loss{} : rows_lost_from_files();
    detail::Loss loss = in_files;
    if (before_.cumulative()) {
      loss = now.loss_since(before_).value_or(detail::Loss{.altered = true});
    } else if (in_files.rows > 0 || in_files.altered) {
      const auto stored = stored_.inputs.until && all != nullptr ? uncut(stored_.inputs) : nullptr;
      const detail::Source& later = stored ? *all : now;
      const detail::Source& earlier = stored ? *stored : before_;
      const std::size_t had = earlier.observations();
      // A change to cells that the model does not read takes nothing away.
      loss = later.same_data(earlier)
                 ? detail::Loss{}
                 : later.loss_since(earlier).value_or(detail::Loss{
                       std::max(in_files.rows, had - std::min(had, later.observations())),
                       std::max(had, in_files.of), in_files.altered});
    }
    found_.withdraw = loss.rows > 0;
    found_.add_only = loss.rows == 0 && !loss.altered && inputs_.hints == stored_.inputs.hints &&
                      (before_.cumulative() || now.observations() > before_.observations());
    if (loss.rows == 0) return;
    const bool overwritten = in_files.rows > 0 && in_files.rows == in_files.of;
    if (request_.job.options.withdraw ||
        (loss.rows * rows_for_each_withdrawn <= loss.of && !overwritten)) {
      found_.remarks.push_back(
          fmt::format("this update withdraws or corrects {} of the {} rows", loss.rows, loss.of));
      return;
    }
    throw InputError(fmt::format(
        "this update would take away or change {} of the run's {} rows, so nothing was done. {}. "
        "If they are to go, add --withdraw",
        loss.rows, loss.of,
        before_.cumulative() ? "The data must hold all the rows so far"
                             : "A file replaces the rows that were read from its path, so give new "
                               "rows a new path, or name a copy of the old file as well"));
  }

  /// A mere copy of known rows is not kept, or it could undo their withdrawal later.
  void drop_copies(const detail::Source& all) {
    Inputs without = inputs_;
    without.files.resize(stored_.inputs.files.size());
    if (without.files.size() == inputs_.files.size()) return;
    if (const auto rest = uncut(without); rest && rest->same_data(all))
      inputs_ = std::move(without);
  }

  const store::Job& stored_;
  const detail::Source& before_;
  const Request& request_;
  engine::Workers& workers_;
  NewData found_;
  Inputs& inputs_;
};

}  // namespace

NewData new_data(const store::Job& stored, const detail::Source& before, const Request& request,
                 engine::Workers& workers) {
  return Intake(stored, before, request, workers).take();
}

}  // namespace shingle::session
