#pragma once

#include <string>

#include "engine/coordinator/observer.hpp"
#include "io/stopwatch.hpp"

namespace shingle::report {

/// Reports on standard error. A terminal gets one line that is redrawn; a log gets whole lines,
/// less often as the run goes on.
class ProgressLog {
 public:
  explicit ProgressLog(bool enabled);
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
  void show(const std::string& line);

  bool enabled_;
  bool terminal_;
  bool drawn_ = false;
  io::Stopwatch watch_;
  double last_shown_ = 0;
  std::size_t observations_ = 0;
};

}  // namespace shingle::report
