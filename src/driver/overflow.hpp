// Tells a density that is zero from one that was lost to an overflow.
#pragma once

#include <cfenv>
#include <cmath>
#include <utility>

#include <shingle/types.hpp>

#include "stats/numeric.hpp"

namespace shingle::driver {

/// For arithmetic that clears the processor's flag, as NumPy's does.
inline thread_local bool overflow_reported = false;

/// Whether this thread has had one since it last asked.
inline bool take_overflow() {
  // Reading the flag is far quicker than clearing it.
  const bool flagged = std::fetestexcept(FE_OVERFLOW) != 0;
  if (flagged) std::feclearexcept(FE_OVERFLOW);
  return std::exchange(overflow_reported, false) || flagged;
}

/// The log density that `call` gives, but NaN for a -infinity that came with an overflow.
template <class Call>
double unless_overflowed(const Call& call) {
  take_overflow();
  const double value = call();
  return value == -infinity && take_overflow() ? unknown : value;
}

}  // namespace shingle::driver
