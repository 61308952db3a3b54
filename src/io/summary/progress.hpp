#pragma once

#include <functional>
#include <string>

#include "base/stopwatch.hpp"
#include "engine/coordinator/observer.hpp"

namespace shingle::report {

/// Where progress is shown.
struct Screen {
  /// Empty for standard error.
  std::function<void(const std::string& text)> write = {};
  /// Whether a line there can be drawn over.
  bool redraws = false;
};

/// A terminal gets one line with a bar, which is redrawn; a log gets whole lines, less often as the
/// run goes on.
class ProgressLog {
 public:
  ProgressLog(bool enabled, Screen screen);
  ProgressLog(const ProgressLog&) = delete;
  ProgressLog& operator=(const ProgressLog&) = delete;
  ~ProgressLog() { clear(); }

  void remark(const std::string& line);
  void progress(const engine::Progress& now);
  void record(const engine::Record& record);
  /// Takes the redrawn line away, before other output.
  void clear();

 private:
  [[nodiscard]] bool due() const;
  void show(const std::string& line, double share_done);

  bool enabled_;
  Screen screen_;
  bool drawn_ = false;
  io::Stopwatch watch_;
  double last_shown_ = 0;
  double share_shown_ = 0;
  std::size_t observations_ = 0;
};

}  // namespace shingle::report
