#include "frontends/command/follow.hpp"

#include <algorithm>
#include <thread>
#include <utility>

#include "base/files.hpp"
#include "base/terminal.hpp"

namespace shingle::cli {
namespace {

constexpr std::chrono::milliseconds between_looks{250};

std::string_view unfinished_line(std::string_view bytes) {
  std::size_t end = bytes.find_last_of("\r\n") + 1;
  if (end > 0 && bytes.starts_with("\xFF\xFE") && end < bytes.size())
    ++end;  // the other half in UTF-16
  return bytes.substr(end);
}

/// A line counts once it has its end. One that the run has taken in without it stays. Says whether
/// anything was dropped.
bool drop_unfinished_line(DataFile& file, const std::vector<DataFile>& taken) {
  const auto known = std::ranges::find(taken, file.path, &DataFile::path);
  const std::string_view last = known == taken.end() ? "" : unfinished_line(known->bytes);
  const std::string_view line = unfinished_line(file.bytes);
  const std::size_t dropped = line.size() - (line.starts_with(last) ? last.size() : 0);
  file.bytes.resize(file.bytes.size() - dropped);
  return dropped > 0;
}

struct Look {
  std::vector<DataFile> files;
  /// The paths of those whose last line is held back.
  std::vector<std::string> unfinished;
  friend bool operator==(const Look&, const Look&) = default;
};

/// A file that is missing or empty is between two versions, and is left out.
Look look(const std::vector<DataFile>& watched, const session::Session& session) {
  Look seen;
  for (const DataFile& named : watched) {
    if (!std::filesystem::exists(named.path)) continue;
    DataFile file = io::read_data_file(named.path);
    if (!session.cumulative() && drop_unfinished_line(file, session.inputs().files))
      seen.unfinished.push_back(named.path);
    if (!file.bytes.empty()) seen.files.push_back(std::move(file));
  }
  return seen;
}

}  // namespace

ExitCode follow(session::Session& session, const std::vector<DataFile>& named,
                const std::function<ExitCode(const Result&)>& announce) {
  std::vector<DataFile> watched = named;
  for (const DataFile& file : named)
    static_cast<void>(io::read_file(file.path));  // a mistyped name is refused now
  if (named.empty())
    std::ranges::copy_if(session.inputs().files, std::back_inserter(watched),
                         [](const DataFile& file) { return io::is_on_disk(file.path); });
  if (watched.empty())
    throw InputError("--follow: the run has no data files to watch; name some with --data");

  ExitCode code = announce(session.run());
  Look offered;
  Look seen;
  while (!session.must_stop()) {
    std::this_thread::sleep_for(between_looks);
    try {
      // A file that is being rewritten would look as if rows had been withdrawn, so it must hold
      // still.
      const auto before = std::exchange(seen, look(watched, session));
      if (seen != before || seen == offered) continue;
      offered = seen;
      for (const std::string& path : seen.unfinished)
        io::tell(path + ": the last line counts once it has its end");
      if (!session.offer(offered.files)) continue;
    } catch (const InputError& refusal) {
      io::tell(std::string(refusal.what()) + "; waiting for the file to change");
      continue;
    }
    code = announce(session.run());
  }
  return code;
}

}  // namespace shingle::cli
