// What a model is asked, and what it answers, as plain values.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <shingle/types.hpp>

#include "base/fields.hpp"
#include "math/stats/numeric.hpp"

namespace shingle {

/// Stored by value. An `estimate` is the density too, but with an estimated likelihood included,
/// and so is `outputs`, with those of the simulator. The last two cost nothing: the outputs of an
/// approximation, and the density if the question's outputs were the simulator's.
enum class Want { density, gradient, quantities, estimate, outputs, approximation, given };

[[nodiscard]] inline bool costs_nothing(Want want) { return want >= Want::approximation; }

/// Of a simulator that is emulated.
inline constexpr std::size_t most_outputs = 10'000;

struct Question {
  /// If it is empty, the density is zero and no call is made.
  std::vector<double> point;
  /// The derived quantities are wanted too, if the log density is above this.
  double derive_above = infinity;
  Want want = Want::density;
  std::vector<double> outputs = {};
};

/// For the derived quantities alone.
[[nodiscard]] inline Question quantities_at(View x) {
  return {{x.begin(), x.end()}, -infinity, Want::quantities};
}

/// What a model gave at a point.
struct Evaluation {
  std::vector<double> point;
  /// NaN if it failed there.
  double log_density = -infinity;
  std::vector<double> quantities = {};
  Want want = Want::density;
};

/// Why a density counts as zero or, if there is one, the quantities are NaN. Stored by value.
enum class CallFault {
  none,
  nan,
  infinite,
  /// A Rejection, any other exception, and an InputError.
  rejected,
  thrown,
  refused_input,
  /// A crash, an exit, an exception or a call past its time limit, in a model that is isolated.
  failed
};

struct Answer {
  /// The whole of it, prior included.
  double log_density = -infinity;
  std::vector<double> quantities = {};
  CallFault fault = CallFault::none;
  std::string message = {};
  std::vector<double> gradient = {};
  /// 0 unless the model gives it apart.
  double log_prior = 0;
  /// False if the costly part of the density was spared, as where the prior is zero.
  bool called = true;
  std::vector<double> outputs = {};

  /// Whether the density is not known, as opposed to zero.
  [[nodiscard]] bool failed() const {
    return log_density == -infinity && fault != CallFault::none && fault != CallFault::rejected;
  }
  [[nodiscard]] Evaluation to(Question question) const {
    return {std::move(question.point), failed() ? unknown : log_density, quantities, question.want};
  }
};

/// Whether a log density may stand for zero: many models give a huge negative number for that.
[[nodiscard]] inline bool may_be_refusal(double log_density) { return !(log_density > -1e9); }

/// Of a point's bits.
[[nodiscard]] std::uint64_t hash_of(View values, std::uint64_t hash = 0);

/// Throws again what the model threw, unless that only rejected the point.
void rethrow_fatal(const Answer& answer);

SHINGLE_FIELDS(Question, point, derive_above, want, outputs);
SHINGLE_FIELDS(Evaluation, point, log_density, quantities, want);
SHINGLE_FIELDS(Answer, log_density, quantities, fault, message, gradient, log_prior, called,
               outputs);

}  // namespace shingle
