// Quantile functions, behind a header that spares its users Boost.Math's compile time.
#pragma once

namespace shingle::stats {

[[nodiscard]] double normal_quantile(double p);

/// By how much a standard error with so many degrees of freedom must grow for 1.96 of them to make
/// a 95% interval.
[[nodiscard]] double student_widening(double degrees);

/// The probability that a ratio of two estimates of one variance exceeds `ratio`.
[[nodiscard]] double variance_ratio_tail(double ratio, double upper_degrees, double lower_degrees);

}  // namespace shingle::stats
