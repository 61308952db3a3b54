#include "session/folder.hpp"

#include <fmt/format.h>

#include "base/files.hpp"
#include "io/summary/summary.hpp"
#include "store/reading.hpp"

namespace shingle::session {
namespace {

namespace fs = std::filesystem;

constexpr const char* store_name = "run.sqlite";
constexpr const char* summary_name = "summary.json";
constexpr const char* history_name = "history.jsonl";

fs::path made(fs::path folder) {
  std::error_code failure;
  fs::create_directories(folder, failure);
  if (failure)
    throw InputError(
        fmt::format("cannot make the folder {}: {}", folder.string(), failure.message()));
  return folder;
}

bool is_there(const fs::path& file) {
  std::error_code hidden;
  return fs::exists(file, hidden);
}

}  // namespace

std::string fixed_path(const std::string& path) {
  return path.empty() ? path : fs::absolute(path).string();
}

bool holds_run(const fs::path& folder) { return is_there(folder / store_name); }

fs::path store_in(const fs::path& folder) {
  if (!holds_run(folder))
    throw InputError(fmt::format("{} holds no run: it has no {}", folder.string(), store_name));
  return folder / store_name;
}

void check_unoccupied(const fs::path& folder) {
  const auto check = [&](const char* name, std::string_view own_start) {
    const std::string start = io::start_of(folder / name);
    if (start.empty() || start.starts_with(own_start)) return;
    throw InputError(
        fmt::format("{} was not made by shingle, and a run would replace it. Choose "
                    "another --out",
                    (folder / name).string()));
  };
  check(summary_name, "{\n \"format\": 1,\n \"model\": ");
  check(history_name, "{\"target\":");
}

Result read_result(const fs::path& folder) {
  const bool alive = store::WriterLock::is_held(folder);
  const fs::path file = folder / summary_name;
  // While a writer is at work, the text file is the fresher and costs it no lock.
  std::optional<std::string> text;
  if (!is_there(file) || (!alive && holds_run(folder)))
    store::read_stored(store_in(folder), [&](const store::Store& run) { text = run.summary(); });
  Result result = report::read_summary(text ? *text : io::read_file(file), file.string());
  if (!text && !alive && (result.status == Status::running || holds_run(folder))) {
    result.status = Status::stopped;
    result.warnings.emplace_back("the run was cut off, and these figures are not final");
  }
  return result;
}

Folder::Folder(fs::path path) : path_(made(std::move(path))), lock_(path_) {
  if (!holds_run(path_)) return;
  const fs::path file = path_ / store_name;
  if (lock_.seized()) {
    // A transaction under way may go on meanwhile, so the journal is copied last, to undo all of
    // it.
    if (is_there(store::journal_of(file))) {
      lock_.desk().detach(file);
      lock_.desk().detach(store::journal_of(file));
    }
    lock_.desk().detach(path_ / history_name);
  }
  store_.emplace(file, lock_).verify();
}

void Folder::add_history(std::int64_t target, std::string line) {
  const std::string& added = unsaved_[target] = std::move(line);
  if (target == lines_) {
    lock_.desk().append(path_ / history_name, added + '\n');
    ++lines_;
  } else {
    write_history();
  }
}

void Folder::replace_if_changed(const char* name, const std::string& content) const {
  if (!io::has_content(path_ / name, content)) lock_.desk().replace(path_ / name, content);
}

void Folder::write_history() {
  auto lines = store_ ? store_->history() : std::map<std::int64_t, std::string>();
  for (const auto& [target, line] : unsaved_) lines[target] = line;
  std::string text;
  for (const auto& [target, line] : lines) text += line + '\n';
  replace_if_changed(history_name, text);
  lines_ = lines.empty() ? 0 : lines.rbegin()->first + 1;
}

bool Folder::save(const store::Checkpoint& checkpoint) {
  if (store_) {
    if (!store_->save(checkpoint)) return false;
  } else {
    store::Store::create(path_ / store_name, lock_, checkpoint);
    store_.emplace(path_ / store_name, lock_);
    write_history();
  }
  unsaved_.clear();
  return true;
}

void Folder::publish(const Result& result) const {
  lock_.desk().replace(path_ / summary_name, report::summary_json(result));
}

bool Folder::has_summary() const { return is_there(path_ / summary_name); }

void Folder::mirror_summary() const {
  if (const auto summary = store_ ? store_->summary() : std::nullopt)
    replace_if_changed(summary_name, *summary);
}

void Folder::mirror_store() {
  lock_.confirm();
  unsaved_.clear();
  write_history();
  mirror_summary();
}

void Folder::discard() {
  store_.reset();
  for (const char* name : {store_name, summary_name, history_name})
    lock_.desk().remove(path_ / name);
}

void Folder::abandon() {
  mirror_store();
  const fs::path file = path_ / summary_name;
  Result result = report::read_summary(io::read_file(file), file.string());
  if (result.status != Status::running) return;
  result.status = Status::stopped;
  result.warnings.emplace_back("the run failed, and these figures are not final");
  publish(result);
}

}  // namespace shingle::session
