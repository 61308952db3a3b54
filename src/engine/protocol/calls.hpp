// Single calls of the model, which any rank can make in any order.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <shingle/types.hpp>

#include "engine/protocol/fields.hpp"
#include "kernels/density.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {

struct Question {
  std::vector<double> point;
  /// The derived quantities are wanted too, if the log density is above this.
  double derive_above = infinity;
  /// False if it is known already, and only the derived quantities are wanted.
  bool density = true;
};

struct Answer {
  /// Why the density counts as zero or, if it has one, the quantities are NaN. Stored by value.
  enum class Fault { none, nan, infinite, rejected, thrown, refused_input, failed };

  double log_density = -infinity;
  std::vector<double> quantities = {};
  Fault fault = Fault::none;
  std::string message = {};

  /// Whether the density is not known, as opposed to zero.
  [[nodiscard]] bool failed() const {
    return log_density == -infinity && fault != Fault::none && fault != Fault::rejected;
  }
  [[nodiscard]] kernels::Evaluation at(std::vector<double> point) const {
    return {std::move(point), failed() ? unknown : log_density, quantities};
  }
};

/// A question's key is a hash, with Question::density as its last bit.
constexpr bool asks_density(std::uint64_t key) { return key % 2 == 1; }

/// A call that has been made, and is not yet part of the run's state.
struct JournalEntry {
  std::uint64_t key = 0;
  Answer answer = {};
};

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(engine::Question, point, derive_above, density);
SHINGLE_FIELDS(engine::Answer, log_density, quantities, fault, message);
SHINGLE_FIELDS(engine::JournalEntry, key, answer);

}  // namespace shingle
