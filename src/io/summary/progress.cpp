#include "io/summary/progress.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <iostream>
#include <utility>

#include "base/dates.hpp"
#include "base/terminal.hpp"
#include "io/summary/figures.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::report {

namespace {

std::string rough_time(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", seconds);
  if (seconds < 6000) return fmt::format("{:.0f} min", seconds / 60);
  return fmt::format("{:.1f} h", seconds / 3600);
}

std::string work_done(const engine::Progress& now) {
  return grouped(now.calls) + " calls" +
         (std::isfinite(now.seconds_left) ? ", about " + rough_time(now.seconds_left) + " left"
                                          : "");
}

/// For the bar.
double share_done(const engine::Progress& now, double seconds) {
  if (now.revealed < now.observations) return real(now.revealed) / real(now.observations);
  const double share = seconds / (seconds + now.seconds_left);
  return std::isnan(share) ? 0 : std::min(share, 0.95);
}

constexpr std::size_t line_width = 79;
constexpr double bar_width = 10;

}  // namespace

ProgressLog::ProgressLog(bool enabled, Screen screen)
    : enabled_(enabled), screen_(std::move(screen)) {
  // Under mpirun standard output always looks like a terminal, and standard error never does.
  if (!screen_.write)
    screen_ = {[](const std::string& text) { std::cerr << text; }, isatty(STDERR_FILENO) == 1};
}

// With blanks, since a notebook knows no escape codes.
void ProgressLog::clear() {
  if (std::exchange(drawn_, false)) screen_.write('\r' + std::string(line_width, ' ') + '\r');
}

void ProgressLog::remark(const std::string& line) {
  if (!enabled_) return;
  clear();
  screen_.write(io::printable(line) + '\n');
}

bool ProgressLog::due() const {
  const double pause = screen_.redraws ? 0.1 : std::clamp(last_shown_ / 4, 1.0, 60.0);
  return enabled_ && watch_.seconds() - last_shown_ >= pause;
}

void ProgressLog::show(const std::string& line, double share_done) {
  last_shown_ = watch_.seconds();
  drawn_ = screen_.redraws;
  if (!drawn_) return screen_.write(fmt::format("[{:6.1f} s] {}\n", last_shown_, line));
  share_shown_ = std::max(share_shown_, share_done);
  std::string text(static_cast<std::size_t>(share_shown_ * bar_width), '#');
  text.resize(static_cast<std::size_t>(bar_width), '.');
  text = fmt::format("[{}] {:.0f} s, {}", text, last_shown_, line);
  text.resize(line_width, ' ');
  screen_.write('\r' + text);
}

void ProgressLog::progress(const engine::Progress& now) {
  observations_ = now.observations;
  if (!due()) return;
  const bool rolling = now.target > 0 || now.revealed < now.observations;
  show(fmt::format(
           "{}{}: {}{}", rolling ? fmt::format("data {}/{}, ", now.revealed, now.observations) : "",
           now.activity, work_done(now),
           std::isnan(now.ratio) ? "" : fmt::format(", error {:.2f} of the bound", now.ratio)),
       share_done(now, watch_.seconds()));
}

void ProgressLog::record(const engine::Record& record) {
  const Counters& counters = record.result.counters;
  const bool last = std::cmp_equal(counters.observations, observations_);
  if (!enabled_ || record.result.status != Status::met || (!due() && counters.batches > 0 && !last))
    return;
  const bool rolling = counters.batches > 0 || !last;
  show(fmt::format("{}{}met at {:.2f} of the bound; {} samples{}",
                   rolling ? fmt::format("batch {}", counters.batches) : "bound ",
                   !rolling      ? ""
                   : record.date ? " to " + io::iso(*record.date) + ": "
                                 : ": ",
                   record.ratio, grouped(counters.samples), record.resumed ? "" : ", all reused"),
       last ? 1 : real(counters.observations) / real(observations_));
  if (last) share_shown_ = 0;  // newer data may follow
}

}  // namespace shingle::report
