// Emulates a model about one peak: its log density or its outputs, and its derived quantities.
#pragma once

#include "samplers/stand_in/cheap_part.hpp"
#include "samplers/stand_in/density_fit.hpp"
#include "samplers/stand_in/quantities.hpp"

namespace shingle::fit {

/// What is known of the model beforehand.
struct Subject {
  /// Of the parameters.
  std::vector<Interval> ranges;
  /// For each derived quantity, whether it is declared random.
  std::vector<char> random;
  CheapPart cheap;
};

struct Emulator {
  /// Until it has calls, it is this Laplace approximation.
  Peak peak = {};
  Chart chart = {};
  /// Of its calls in that chart, end to end.
  std::vector<double> scores = {};
  /// It never gives a higher log density.
  double highest = 0;
  /// If the model has a cheap part it has the outputs' departures, as they were then logged.
  DensityFit density = {};
  Surface departures = {};
  std::vector<char> logged = {};
  QuantityFit quantities = {};

  [[nodiscard]] bool has_calls() const { return !scores.empty(); }
};

/// What an emulator learns from.
struct Lessons {
  /// Where the mass is thought to lie.
  Cloud mass;
  /// The newest first, and this peak's part of each one's log density.
  std::vector<const Trial*> calls = {};
  std::vector<double> heights = {};
};

[[nodiscard]] Emulator refitted(Emulator last, Lessons lessons, const Subject& subject);

[[nodiscard]] Column log_density(const Emulator& emulator, const Matrix& points, CheapPart cheap);
/// The points themselves, until it has calls.
[[nodiscard]] Matrix scores_of(const Emulator& emulator, const Matrix& points);
/// Whether each point is nearer to one of the `others` than to any of its calls.
[[nodiscard]] Flags is_nearer_to(const Matrix& others, const Emulator& emulator,
                                 const Matrix& points);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::Emulator, peak, chart, scores, highest, density, departures, logged,
               quantities);
}  // namespace shingle
