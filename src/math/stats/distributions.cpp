#include "math/stats/distributions.hpp"

#include <boost/math/distributions/fisher_f.hpp>
#include <boost/math/distributions/normal.hpp>

namespace shingle::stats {
namespace {

using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

}  // namespace

double normal_quantile(double p) {
  return quantile(boost::math::normal_distribution<double, InDouble>(), p);
}

double student_widening(double degrees) {
  // The Cornish-Fisher series of Student's 97.5% point, good to 0.001 from 5 degrees up. Boost's
  // root finder would cost more than the rest of a decision.
  constexpr double z2 = 3.841458820694124;
  constexpr double first = (z2 + 1) / 4;
  constexpr double second = ((5 * z2 + 16) * z2 + 3) / 96;
  constexpr double third = (((3 * z2 + 19) * z2 + 17) * z2 - 15) / 384;
  return 1 + (first + (second + third / degrees) / degrees) / degrees;
}

double variance_ratio_tail(double ratio, double upper_degrees, double lower_degrees) {
  const boost::math::fisher_f_distribution<double, InDouble> law(upper_degrees, lower_degrees);
  return cdf(complement(law, ratio));
}

}  // namespace shingle::stats
