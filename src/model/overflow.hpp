// Tells a density that is zero from one that was lost to the range of a double.
#pragma once

#include <cfenv>
#include <cmath>
#include <utility>

#include <shingle/types.hpp>

#include "math/stats/numeric.hpp"

namespace shingle {

/// Of <cfenv>, for arithmetic that clears the processor's own flags, as NumPy's does.
inline thread_local int reported_flags = 0;

/// Whether this thread has had an overflow since it last asked, or the logarithm of an underflow.
inline bool take_overflow() {
  constexpr int log_of_underflow = FE_UNDERFLOW | FE_DIVBYZERO;
  // Reading the flags is far quicker than clearing them.
  int flags = std::fetestexcept(FE_OVERFLOW | log_of_underflow);
  if (flags != 0) std::feclearexcept(flags);
  flags |= std::exchange(reported_flags, 0);
  return (flags & FE_OVERFLOW) != 0 || (flags & log_of_underflow) == log_of_underflow;
}

/// The log density that `call` gives, but NaN for a -infinity that came with one of those.
template <class Call>
double unless_overflowed(const Call& call) {
  take_overflow();
  const double value = call();
  return value == -infinity && take_overflow() ? unknown : value;
}

}  // namespace shingle
