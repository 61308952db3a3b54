// What goes before a translated Stan program, as one header that can be precompiled.
#ifndef SHINGLE_STAN_PRELUDE_HPP
#define SHINGLE_STAN_PRELUDE_HPP

// A model runs on one thread, so only Stan's thread observer and its profiler would call TBB. Both
// are left out, since conda's TBB needs a newer C++ library than shingle may have loaded.
#define STAN_MATH_REV_CORE_INIT_CHAINABLESTACK_HPP
#define STAN_MATH_REV_CORE_PROFILING_HPP
#define STAN_MODEL_MODEL_BASE_CRTP_HPP

#include <iostream>

#include "program.hpp"

// The next header needs the macros above.
#include <stan/model/model_header.hpp>

namespace stan::math {

/// The tape for gradients, which the thread observer would have made.
inline ChainableStack shingle_tape;

struct profile_map {};

template <class Scalar>
struct profile {
  profile(const char* /*name*/, profile_map& /*profiles*/) {}
};

}  // namespace stan::math

namespace stan::model {

/// A program prints to standard error, since standard output is for results.
template <class Program>
class model_base_crtp : public model_base {
 public:
  using model_base::model_base;

  // Stan tells constants from other terms by their type, so even a value alone needs the tape.
  double shingle_density(bool propto, const double* free, double* slope) const override {
    const math::nested_rev_autodiff scope;
    Eigen::Matrix<math::var, Eigen::Dynamic, 1> x = point(free);
    const math::var value = propto ? program().template log_prob<true, true>(x, &std::cerr)
                                   : program().template log_prob<false, true>(x, &std::cerr);
    if (slope != nullptr) {
      math::grad(value.vi_);
      for (Eigen::Index i = 0; i < x.size(); ++i) slope[i] = x[i].adj();
    }
    return value.val();
  }

  void shingle_constrain(bool transformed, bool generated, const double* free,
                         Eigen::VectorXd& values, shingle_stan::Generator& rng) const override {
    Eigen::VectorXd x = point(free);
    program().write_array(rng, x, values, transformed, generated, &std::cerr);
  }

 private:
  const Program& program() const { return static_cast<const Program&>(*this); }

  Eigen::Map<const Eigen::VectorXd> point(const double* free) const {
    return {free, static_cast<Eigen::Index>(num_params_r__)};
  }
};

}  // namespace stan::model

#endif
