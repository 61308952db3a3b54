// The text form of the small things that a stored run holds.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/protocol/orders.hpp"
#include "engine/protocol/state.hpp"
#include "engine/worker/dispatcher.hpp"

namespace shingle::store {

/// The name under which a model that was passed to shingle::run() is stored.
inline constexpr const char* library_model = "library";
/// The same for a Python function.
inline constexpr const char* python_model = "python";

/// What a run was asked to do. Budgets, functions and callbacks belong to one call, and are not
/// stored.
struct Job {
  std::string model;
  Inputs inputs;
  Options options;
};

/// Tells one model from another of the same name.
struct Fingerprint {
  std::vector<std::string> names;
  /// A digest of the parameters' ranges and kinds. This and the next two are empty if not known.
  std::string domains = {};
  /// Of the plug-in or the Stan program.
  std::string digest = {};
  /// The size and time of the user's own program, if the model is in one.
  std::string build = {};
  /// What the model gave at some points where there is mass.
  std::vector<Evaluation> samples = {};
  /// And on both sides of its walls and jumps, and far out.
  std::vector<Evaluation> landmarks = {};
  /// At the samples, what the cover cuts along. NaN for a quantity that was not derived there.
  std::vector<double> axis_values = {};
};

/// A stretch of one of a Python model's arrays. It is stored once, under its digest.
struct Segment {
  std::string digest;
  std::string_view bytes;
};

/// DataFile::repeats for each file.
using Repeats = std::vector<std::vector<std::size_t>>;

/// Of a Job (without its files), Repeats, a Fingerprint, a RunState, a ChainState, or a list of
/// names or of cache entries.
template <class T>
[[nodiscard]] std::string to_text(const T& value);

/// Throws a std::exception if the text is not from to_text().
template <class T>
[[nodiscard]] T from_text(std::string_view text);

/// The flag of the first option that differs and cannot change in a stored run; empty if there is
/// none.
[[nodiscard]] std::string fixed_difference(const Options& stored, const Options& given);

}  // namespace shingle::store
