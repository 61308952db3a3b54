// What a run remembers of how its samples came to the present target.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include <shingle/result.hpp>

#include "base/fields.hpp"

namespace shingle::engine {

/// From the cheapest. Stored by value.
enum class Way { reweight, transit, move, temper, afresh };

/// The log weights in the tails of the samples drawn for one target, summed over the batches since.
struct Exposure {
  std::int64_t generation = 0;
  std::vector<double> gains = {};
};

struct CarriedPart {
  /// Samples that count in no estimate, and serve every trial until the part has new ones. They are
  /// in free coordinates, end to end.
  std::vector<double> set_aside = {};
  std::vector<Exposure> exposures = {};
  /// That of the moves since the kernels were last told of the target's shape.
  double reshaping = 0;
};

/// The sum of the log predictive densities of the latest batches. They are measured on the same
/// samples, so only whole chains err independently.
struct PredictiveSum {
  std::int64_t batches = 0;
  double mean = 0;
  /// The error of the latest batches that these chains were carried over, and each one's term in
  /// it.
  double error = 0;
  std::vector<double> chain_terms = {};
  std::int64_t epoch = 0;
  /// Of all the batches before those.
  double variance = 0;
  /// Set if the last term was a difference of evidences.
  bool ends_in_evidence = false;
};

struct CarryState {
  /// The dearest that any part took. Empty on the first target.
  std::optional<Way> way = {};
  /// The model's calls before the carry, and in it.
  std::int64_t calls_before = 0;
  std::int64_t calls = 0;
  std::vector<CarriedPart> parts = {};

  std::optional<LogEvidence> predictive = {};
  PredictiveSum sum = {};
  /// The last target's evidence, while the predictive density waits for that of the present one.
  std::optional<LogEvidence> last_evidence = {};
  /// The present one's, if it was needed.
  std::optional<LogEvidence> evidence = {};
};

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(LogEvidence, mean, mcse);
SHINGLE_FIELDS(engine::Exposure, generation, gains);
SHINGLE_FIELDS(engine::CarriedPart, set_aside, exposures, reshaping);
SHINGLE_FIELDS(engine::PredictiveSum, batches, mean, error, chain_terms, epoch, variance,
               ends_in_evidence);
SHINGLE_FIELDS(engine::CarryState, way, calls_before, calls, parts, predictive, sum, last_evidence,
               evidence);

}  // namespace shingle
