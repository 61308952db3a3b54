// How a run ends, and why. The coordinator puts it into words.
#pragma once

#include <variant>
#include <vector>

#include <shingle/result.hpp>

#include "engine/target/indices.hpp"

namespace shingle::engine {
namespace cause {

struct Signal {};
struct OutOfTime {};
struct OutOfSteps {
  bool in_warm_up = false;
};
/// In samples.
struct OutOfReach {
  EstimateIndex estimate;
  double need = 0;
  double room = 0;
};
struct DatabaseFull {};
/// Those of the assessment.
struct Doubts {};
struct NotFinite {
  EstimateIndex estimate;
};
struct Divergences {};
struct PilotFault {};

}  // namespace cause

using Cause = std::variant<cause::Signal, cause::OutOfTime, cause::OutOfSteps, cause::OutOfReach,
                           cause::DatabaseFull, cause::Doubts, cause::NotFinite, cause::Divergences,
                           cause::PilotFault>;

struct Ending {
  Status status = Status::met;
  std::vector<Cause> causes = {};
};

}  // namespace shingle::engine
