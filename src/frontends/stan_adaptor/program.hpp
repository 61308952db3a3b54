// What the adaptor asks of a translated Stan program. It takes the place of Stan's model_base,
// which has the density compiled in sixteen variants; we need only two.
#ifndef SHINGLE_STAN_PROGRAM_HPP
#define SHINGLE_STAN_PROGRAM_HPP
#define STAN_MODEL_MODEL_BASE_HPP

#include <cstddef>
#include <cstdint>
#include <limits>
#include <ostream>
#include <string>
#include <vector>

// Stan extends Eigen's classes, so Eigen must come through this header.
#include <stan/io/var_context.hpp>
#include <stan/math/prim/fun/Eigen.hpp>

namespace shingle_stan {

/// SplitMix64. Each draw seeds a generator, which for Stan's own takes longer than a small model.
struct Generator {
  using result_type = std::uint64_t;
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }

  result_type operator()() {
    result_type bits = state += 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31U);
  }

  result_type state;
};

}  // namespace shingle_stan

namespace stan::model {

class model_base {
 public:
  explicit model_base(std::size_t dimension) : num_params_r__(dimension) {}
  virtual ~model_base() = default;

  std::size_t num_params_r() const { return num_params_r__; }

  /// With the Jacobian. `slope` may be null.
  virtual double shingle_density(bool propto, const double* free, double* slope) const = 0;
  /// If it throws, `values` holds what was reached, and NaN for the rest.
  virtual void shingle_constrain(bool transformed, bool generated, const double* free,
                                 Eigen::VectorXd& values, shingle_stan::Generator& rng) const = 0;

  // The members that stanc marks as final.
  virtual std::string model_name() const = 0;
  virtual void constrained_param_names(std::vector<std::string>&, bool, bool) const = 0;
  virtual void unconstrained_param_names(std::vector<std::string>&, bool, bool) const = 0;
  virtual void transform_inits(const io::var_context&, Eigen::VectorXd&, std::ostream*) const = 0;

 protected:
  std::size_t num_params_r__;
};

}  // namespace stan::model

#endif
