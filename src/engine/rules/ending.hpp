// How a run ends, and why. The coordinator puts it into words.
#pragma once

#include <optional>
#include <variant>
#include <vector>

#include <shingle/result.hpp>

#include "model/indices.hpp"

namespace shingle::engine {
namespace cause {

struct Signal {};
struct OutOfTime {};
struct OutOfSteps {
  bool in_warm_up = false;
};
struct OutOfCalls {};
/// In samples.
struct OutOfReach {
  EstimateIndex estimate;
  double need = 0;
  double room = 0;
};
struct DatabaseFull {};
/// Those of the assessment.
struct PartDiagnostics {};
/// Some watched estimates have no error. The others' errors hold.
struct EstimateDiagnostics {};
struct BeyondReach {
  VariableIndex parameter;
};
/// A point far out on a way along which the density does not fall off.
struct Improper {
  std::vector<double> point;
};
struct UnfinishedSearch {
  std::int64_t starts = 0;
};
/// An automatic cover turned to modes, and their search then came to no peak.
struct NoPeak {};
/// The audit found mass about this state, and no cover that the run may take can hold it.
struct MissedMass {
  std::vector<double> point;
};
struct PilotDiagnostic {};
/// The density gives one point two values, and was not declared unbiased.
struct Noise {};
/// The model failed at so many of the points tried beside the samples, or beside those in an event.
struct Failures {
  std::int64_t failed = 0;
  std::int64_t tried = 0;
  std::optional<std::size_t> event = {};
};

}  // namespace cause

using Cause = std::variant<cause::Signal, cause::OutOfTime, cause::OutOfSteps, cause::OutOfReach,
                           cause::DatabaseFull, cause::PartDiagnostics, cause::EstimateDiagnostics,
                           cause::BeyondReach, cause::Improper, cause::UnfinishedSearch,
                           cause::PilotDiagnostic, cause::Failures, cause::NoPeak, cause::Noise,
                           cause::OutOfCalls, cause::MissedMass>;

struct Ending {
  Status status = Status::met;
  std::vector<Cause> causes = {};
  /// Set if a run that is stopped has passed all checks but that of its bound.
  bool checked = false;

  /// Whether it is unreliable in some estimates alone.
  [[nodiscard]] bool partial() const {
    return causes.size() == 1 && std::holds_alternative<cause::EstimateDiagnostics>(causes[0]);
  }
};

}  // namespace shingle::engine
