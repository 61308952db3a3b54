#include "store/lock.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <pthread.h>
#include <unistd.h>

#include <mutex>
#include <set>
#include <system_error>
#include <thread>
#include <utility>

#include <shingle/types.hpp>

#include "base/stopwatch.hpp"

namespace shingle::store {
namespace {

constexpr const char* lock_name = "run.lock";
// The ranks of a killed mpirun live on for about a second.
constexpr double grace_seconds = 2;

struct flock whole_file() {
  struct flock range {};
  range.l_type = F_WRLCK;
  return range;
}

/// A forked child shares its parent's locks, and a model's helper may outlive the run. So children
/// close these at once.
struct OpenLocks {
  OpenLocks() {
    pthread_atfork([] { all().guard.lock(); }, [] { all().guard.unlock(); }, in_child);
  }

  static OpenLocks& all() {
    static OpenLocks locks;
    return locks;
  }

  static void in_child() {
    for (int* const descriptor : all().descriptors) close(std::exchange(*descriptor, -1));
    all().guard.unlock();
  }

  std::mutex guard;
  std::set<int*> descriptors;
};

}  // namespace

WriterLock::KernelLock::KernelLock(const std::filesystem::path& folder)
    : descriptor_(open((folder / lock_name).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {
  const auto refuse = [&](const std::string& cause) {
    if (descriptor_ >= 0) close(descriptor_);
    return InputError(fmt::format("cannot write to {}: {}", folder.string(), cause));
  };
  if (descriptor_ < 0 || access(folder.c_str(), W_OK) != 0)
    throw refuse(std::generic_category().message(errno));
  const io::Stopwatch watch;
  for (struct flock range = whole_file(); fcntl(descriptor_, F_OFD_SETLK, &range) != 0;) {
    if (errno != EAGAIN && errno != EACCES)
      throw refuse("its file system has no locks (on Lustre, mount with -o flock)");
    if (watch.seconds() > grace_seconds) throw refuse("another shingle is writing to this run");
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  const std::scoped_lock held(OpenLocks::all().guard);
  OpenLocks::all().descriptors.insert(&descriptor_);
}

WriterLock::KernelLock::~KernelLock() {
  const std::scoped_lock held(OpenLocks::all().guard);
  OpenLocks::all().descriptors.erase(&descriptor_);
  close(descriptor_);
}

bool WriterLock::is_held(const std::filesystem::path& folder) {
  if (Lease::is_held(folder)) return true;
  const int descriptor = open((folder / lock_name).c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return false;
  struct flock range = whole_file();
  const bool held = fcntl(descriptor, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
  close(descriptor);
  return held;
}

}  // namespace shingle::store
