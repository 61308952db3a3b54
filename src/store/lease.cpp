#include "store/lease.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <sstream>
#include <system_error>

#include <shingle/types.hpp>

#include "base/files.hpp"
#include "base/text.hpp"
#include "model/deadline.hpp"

namespace shingle::store {
namespace {

constexpr const char* lease_name = "run.owner";
constexpr std::chrono::milliseconds between_beats{1000};
constexpr std::chrono::milliseconds between_readings{50};
constexpr double seconds_of_silence = 10;
// The ranks of a killed mpirun live on for about a second.
constexpr double seconds_to_die = 2;
// Hosts' clocks and cached times differ, so the file's age can only tell so much.
constexpr std::chrono::seconds surely_dead_age{300};
constexpr std::chrono::seconds likely_dead_age{75};

ino_t inode_of(const std::filesystem::path& path) {
  struct stat found {};
  return stat(path.c_str(), &found) == 0 ? found.st_ino : 0;
}

std::string host_name() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

/// The same only for processes that can see each other.
std::string process_space() {
  return fmt::format("{}/{}", io::trim(io::start_of("/proc/sys/kernel/random/boot_id")),
                     inode_of("/proc/self/ns/pid"));
}

/// Tells a process from a later one with its number. Empty if it has ended.
std::string birth_of(pid_t process) {
  const std::string status = io::start_of(fmt::format("/proc/{}/stat", process));
  // After the name in brackets comes the state, and nineteen fields later the time of its start.
  const std::size_t name_end = status.rfind(") ");
  if (name_end == std::string::npos) return {};
  const auto fields = io::split(std::string_view(status).substr(name_end + 2), ' ');
  return fields.size() < 20 || fields[0] == "Z" || fields[0] == "X" ? "" : std::string(fields[19]);
}

struct Holder {
  explicit Holder(const std::string& text) {
    std::istringstream(text) >> host >> space >> process >> birth >> folder;
  }

  /// Empty if that cannot be seen from here.
  [[nodiscard]] std::optional<bool> holds(const std::filesystem::path& file) const {
    if (folder == 0 || host != host_name() || space != process_space()) return {};
    // A copy of a folder has the file too.
    if (folder != inode_of(file.parent_path())) return false;
    // Another user's processes may be hidden.
    if (kill(process, 0) != 0 && errno == EPERM && birth_of(process).empty()) return {};
    return birth_of(process) == birth;
  }

  std::string host;
  std::string space;
  pid_t process = 0;
  std::string birth;
  ino_t folder = 0;
};

bool is_older(const std::filesystem::path& file, std::chrono::seconds age) {
  std::error_code gone;
  const auto written = std::filesystem::last_write_time(file, gone);
  return gone || std::filesystem::file_time_type::clock::now() - written > age;
}

}  // namespace

Lease::Lease(const std::filesystem::path& folder)
    : file_(folder / lease_name),
      name_(fmt::format("{} {} {} {} {}\n", host_name(), process_space(), getpid(),
                        birth_of(getpid()), inode_of(folder))) {
  claim(file_);
  ticker_.emplace(between_beats, [this] { beat(); });
  try {
    desk_.emplace(folder, [this] { confirm(); });
  } catch (const std::exception&) {
    confirm();
    unlink(file_.c_str());
    throw;
  }
}

Lease::~Lease() {
  ticker_.reset();
  try {
    confirm();
    desk_->remove(file_);
  } catch (const std::exception&) {
    return;  // it is another's by now
  }
}

bool Lease::create(const std::filesystem::path& file) const {
  const int descriptor = open(file.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor < 0 && errno == EEXIST) return false;
  const bool written =
      descriptor >= 0 && write(descriptor, name_.data(), name_.size()) == std::ssize(name_);
  if (descriptor >= 0 && close(descriptor) == 0 && written) return true;
  const std::string cause = std::generic_category().message(errno);
  if (descriptor >= 0) unlink(file.c_str());
  throw std::runtime_error(fmt::format("cannot write {}: {}", file.string(), cause));
}

// Of those who find the holder dead, only one may replace it: whoever holds the claim to be next.
// That is claimed in the same way, since its holder can die too.
void Lease::claim(const std::filesystem::path& file) {
  while (!create(file)) {
    const std::string seen = io::start_of(file);
    outwait(file, seen);
    const std::filesystem::path next = file.string() + "-next";
    claim(next);
    if (std::filesystem::exists(file) && io::start_of(file) == seen)
      return std::filesystem::rename(next, file);
    std::filesystem::remove(next);
  }
}

void Lease::outwait(const std::filesystem::path& file, const std::string& seen) {
  const Holder holder(seen);
  for (const io::Stopwatch watch; std::filesystem::exists(file);
       std::this_thread::sleep_for(between_readings)) {
    const std::optional<bool> holds = holder.holds(file);
    if (holds == false) return;
    const std::string now = io::start_of(file);
    const bool alive = holds ? watch.seconds() > seconds_to_die : now != seen && !now.empty();
    if (alive || stop_signalled) {
      throw InputError(fmt::format("cannot write to {}: another shingle{} is writing to this run",
                                   file.parent_path().string(),
                                   holder.host.empty() ? "" : ", on " + holder.host + ","));
    }
    if (!holds && (watch.seconds() > seconds_of_silence || is_older(file, surely_dead_age))) {
      seized_ = true;
      return;
    }
  }
}

// A network file system shows a change to others once the file is closed.
void Lease::beat() {
  const int descriptor = open(file_.c_str(), O_RDWR | O_CLOEXEC);
  if (descriptor < 0) return;
  std::string start(name_.size(), 0);
  if (read(descriptor, start.data(), start.size()) > 0 && start == name_)
    dprintf(descriptor, "%s\n", std::to_string(++beats_).c_str());
  close(descriptor);
}

void Lease::confirm() const {
  if (io::start_of(file_).starts_with(name_)) return;
  throw std::runtime_error(
      fmt::format("the run in {} was moved, or taken over by another shingle while this one was "
                  "held up, so this one stores nothing more",
                  file_.parent_path().string()));
}

bool Lease::is_held(const std::filesystem::path& folder) {
  const std::filesystem::path file = folder / lease_name;
  return Holder(io::start_of(file)).holds(file).value_or(!is_older(file, likely_dead_age));
}

}  // namespace shingle::store
