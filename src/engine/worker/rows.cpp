#include "engine/worker/rows.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <system_error>

namespace shingle::engine {

/// A file with no name, so that it goes with its process however that ends.
class ScratchFile {
 public:
  /// One for all the rows of a thread, while there are any.
  static std::shared_ptr<ScratchFile> shared() {
    thread_local std::weak_ptr<ScratchFile> known;
    std::shared_ptr<ScratchFile> file = known.lock();
    if (!file) known = file = std::make_shared<ScratchFile>();
    return file;
  }

  ScratchFile() {
    // /tmp is often in memory.
    const char* const chosen = std::getenv("TMPDIR");
    folder_ = chosen != nullptr && *chosen != 0 ? chosen
              : access("/var/tmp", W_OK) == 0   ? "/var/tmp"
                                                : "/tmp";
    std::string name = folder_ + "/shingle-XXXXXX";
    descriptor_ = mkostemp(name.data(), O_CLOEXEC);
    if (descriptor_ < 0) fail();
    unlink(name.c_str());
  }
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile() {
    constexpr off_t quickly_freed = off_t{1} << 28U;
    if (end_ > quickly_freed) leave_to_heir();
    close(descriptor_);
  }

  /// The first free stretch that is long enough.
  off_t take(off_t size) {
    const auto gap = std::ranges::find_if(gaps_, [&](const Gap& g) { return g.size >= size; });
    if (gap == gaps_.end()) return (end_ += size) - size;
    const off_t start = gap->start;
    *gap = {start + size, gap->size - size};
    if (gap->size == 0) gaps_.erase(gap);
    return start;
  }

  void give_back(off_t start, off_t size) {
    auto gap = gaps_.insert(std::ranges::upper_bound(gaps_, start, {}, &Gap::start), {start, size});
    const auto join_to_last = [&](auto later) {
      if (later == gaps_.begin() || later == gaps_.end()) return;
      Gap& last = *std::prev(later);
      if (last.start + last.size != later->start) return;
      last.size += later->size;
      gaps_.erase(later);
    };
    const auto place = gap - gaps_.begin();
    join_to_last(gap + 1);
    join_to_last(gaps_.begin() + place);
  }

  /// `move` is pread or pwrite.
  template <class Move, class Byte>
  void transfer(Move move, Byte* bytes, std::size_t count, off_t at) const {
    while (count > 0) {
      const ssize_t done = TEMP_FAILURE_RETRY(move(descriptor_, bytes, count, at));
      if (done <= 0) fail();
      bytes += done;
      at += done;
      count -= static_cast<std::size_t>(done);
    }
  }

 private:
  struct Gap {
    off_t start;
    off_t size;
  };

  /// The last process to close the file waits a second for each gigabyte, which would hold up a
  /// stop. So a grandchild, which nobody waits for, keeps it a moment longer.
  void leave_to_heir() const {
    const pid_t child = fork();
    if (child > 0) TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
    if (child != 0) return;
    if (fork() == 0) {
      dup2(descriptor_, STDIN_FILENO);
      closefrom(STDOUT_FILENO);
      sleep(1);
    }
    _exit(0);
  }

  [[noreturn]] void fail() const {
    throw std::runtime_error(fmt::format(
        "cannot keep the derived quantities in {}: {}. Set TMPDIR to a local disk with room, or "
        "leave some out with --ignore",
        folder_, std::generic_category().message(errno)));
  }

  std::string folder_;
  int descriptor_ = -1;
  off_t end_ = 0;
  std::vector<Gap> gaps_;
};

namespace {

off_t offset_of(std::size_t values) { return static_cast<off_t>(values * sizeof(double)); }

}  // namespace

class Rows::Extent {
 public:
  explicit Extent(std::size_t values) : size_(offset_of(values)), start_(file_->take(size_)) {}
  Extent(const Extent&) = delete;
  Extent& operator=(const Extent&) = delete;
  ~Extent() { file_->give_back(start_, size_); }

  void write(std::size_t first, View values) const {
    file_->transfer(pwrite, std::as_bytes(values).data(), values.size_bytes(),
                    start_ + offset_of(first));
  }
  void read(std::size_t first, MutableView values) const {
    file_->transfer(pread, std::as_writable_bytes(values).data(), values.size_bytes(),
                    start_ + offset_of(first));
  }

 private:
  std::shared_ptr<ScratchFile> file_ = ScratchFile::shared();
  off_t size_;
  off_t start_;
};

Rows::Rows(std::size_t count, std::size_t width) : width_(width) {
  if (are_wide(width)) {
    extent_ = std::make_shared<const Extent>(count * width);
  } else {
    held_.resize(count * width);
  }
}

void Rows::set(std::size_t row, View values) {
  if (extent_) return extent_->write(row * width_, values);
  std::ranges::copy(values, MutableView(held_).subspan(row * width_).begin());
}

View Rows::read(std::size_t row, std::vector<double>& buffer) const {
  buffer.resize(width_);
  extent_->read(row * width_, buffer);
  return buffer;
}

double Rows::at(std::size_t row, std::size_t column) const {
  if (!extent_) return held_[row * width_ + column];
  double value = 0;
  extent_->read(row * width_ + column, {&value, 1});
  return value;
}

}  // namespace shingle::engine
