#include "cli/follow.hpp"

#include <algorithm>
#include <iostream>
#include <thread>
#include <utility>

#include "io/files.hpp"

namespace shingle::cli {
namespace {

constexpr std::chrono::milliseconds between_looks{250};

/// A line counts once it has its end. One that the run has taken in without it stays.
void drop_unfinished_line(DataFile& file, const std::vector<DataFile>& taken) {
  const auto known = std::ranges::find(taken, file.path, &DataFile::path);
  std::size_t end = file.bytes.find_last_of("\r\n") + 1;
  if (end > 0 && file.bytes.starts_with("\xFF\xFE") && end < file.bytes.size())
    ++end;  // the other half in UTF-16
  if (known != taken.end() && known->bytes.size() > end && file.bytes.starts_with(known->bytes))
    end = known->bytes.size();
  file.bytes.resize(end);
}

/// A file that is missing or empty is between two versions, and is left out.
std::vector<DataFile> look(const std::vector<DataFile>& watched, const driver::Session& session) {
  std::vector<DataFile> files;
  for (const DataFile& named : watched) {
    if (!std::filesystem::exists(named.path)) continue;
    DataFile file = io::read_data_file(named.path);
    if (!session.cumulative()) drop_unfinished_line(file, session.inputs().files);
    if (!file.bytes.empty()) files.push_back(std::move(file));
  }
  return files;
}

}  // namespace

ExitCode follow(driver::Session& session, const std::vector<DataFile>& named,
                const std::function<ExitCode(const Result&)>& announce) {
  std::vector<DataFile> watched = named;
  for (const DataFile& file : named)
    static_cast<void>(io::read_file(file.path));  // a mistyped name is refused now
  if (named.empty())
    std::ranges::copy_if(session.inputs().files, std::back_inserter(watched),
                         [](const DataFile& file) { return std::filesystem::exists(file.path); });
  if (watched.empty())
    throw InputError("--follow: the run has no data files to watch; name some with --data");

  ExitCode code = announce(session.run());
  std::vector<DataFile> offered;
  std::vector<DataFile> seen;
  while (!session.must_stop()) {
    std::this_thread::sleep_for(between_looks);
    try {
      // A file that is being rewritten would look as if rows had been withdrawn, so it must hold
      // still.
      const auto before = std::exchange(seen, look(watched, session));
      if (seen != before || seen == offered) continue;
      offered = seen;
      if (!session.offer(offered)) continue;
    } catch (const InputError& refusal) {
      std::cerr << std::string("shingle: ") + refusal.what() + "; waiting for the file to change\n";
      continue;
    }
    code = announce(session.run());
  }
  return code;
}

}  // namespace shingle::cli
