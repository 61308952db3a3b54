// What the coordinator tells the world outside the engine, and asks of it.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include <shingle/result.hpp>

#include "engine/protocol/chain_state.hpp"

namespace shingle::engine {

/// How a target stood when its bound was met.
struct Record {
  /// Without draws, quantiles and R-hat.
  Result result;
  /// Of the latest observation.
  std::optional<Date> date;
  bool resumed = false;
  /// A, and the largest error over its bound.
  double accuracy = 0;
  double ratio = 0;
  /// Summed over the parts.
  double ess = 0;
  std::int64_t capacity = 0;
  /// The samples by the target that they were drawn for.
  std::map<std::int64_t, std::int64_t> ages;
};

struct Progress {
  const char* activity = "starting";
  std::int64_t target = 0;
  std::size_t revealed = 0;
  std::size_t observations = 0;
  /// Of the density, in this run so far.
  std::int64_t calls = 0;
  /// The largest error over its bound. This and the next are NaN if not known.
  double ratio = 0;
  double seconds_left = 0;
};

/// Fetches the chain with this number.
using ChainFetcher = std::function<SavedChain(std::size_t)>;

class Observer {
 public:
  virtual ~Observer() = default;

  virtual void progress(const Progress& /*now*/) {}
  virtual void remark(const std::string& /*line*/) {}
  virtual void record(const Record& /*record*/) {}

  /// Called whenever the run could be stored.
  virtual void pause() {}
  /// A pause before a stage whose calls go into the cache. Their time is NaN if not yet known.
  virtual void before_calls(double /*seconds_each*/) {}
  /// Called while calls are in flight, when only the cache could be stored. It is told the
  /// model's seconds for the newest entries, and whether it may be long until the next chance.
  virtual void between_calls(double /*seconds*/, bool /*waiting*/) {}
  /// The longest that the workers may go on between two pauses.
  [[nodiscard]] virtual double slice_seconds() const { return 0.25; }
};

}  // namespace shingle::engine
