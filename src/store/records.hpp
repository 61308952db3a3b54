// The text form of the small things that a stored run holds.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/protocol/orders.hpp"
#include "engine/protocol/state.hpp"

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

/// Tells one model from another of the same name: its log density at some of the chains' positions.
struct Witness {
  std::vector<std::string> names;
  std::vector<std::vector<double>> points;
  std::vector<double> log_densities;
  /// What the cover cuts along, for each point in turn.
  std::vector<double> axis_values;
  /// Where derived quantities are kept: those at the first point, and the build that derived them.
  std::vector<double> quantities = {};
  std::string build = {};
};

/// DataFile::repeats for each file.
using Repeats = std::vector<std::vector<std::size_t>>;

/// Of a Job (without its files), Repeats, a Witness, a RunState, a ChainState, or a list of names
/// or of journal entries.
template <class T>
[[nodiscard]] std::string to_text(const T& value);

/// Throws a std::exception if the text is not from to_text().
template <class T>
[[nodiscard]] T from_text(std::string_view text);

/// The flag of the first option that differs and cannot change in a stored run; empty if there is
/// none.
[[nodiscard]] std::string fixed_difference(const Options& stored, const Options& given);

}  // namespace shingle::store
