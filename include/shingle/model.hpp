// What a model is. docs/your-model.md describes each optional member.
#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include <shingle/rng.hpp>
#include <shingle/types.hpp>

namespace shingle {

/// A log density, which is -infinity outside the support.
template <class M>
concept HasDensity = requires(const M& model, View x) {
  { model.log_density(x) } -> std::convertible_to<double>;
};

/// A prior and a likelihood. The likelihood is not called where the prior is zero.
template <class M>
concept HasLikelihood = requires(const M& model, View x) {
  { model.log_prior(x) } -> std::convertible_to<double>;
  { model.log_likelihood(x) } -> std::convertible_to<double>;
};

/// A prior, and the log of an unbiased estimate of the likelihood that more particles make less
/// noisy.
template <class M>
concept HasEstimate = requires(const M& model, MutableView x, std::size_t particles, Rng& rng) {
  { model.log_prior(x) } -> std::convertible_to<double>;
  { model.estimate_log_likelihood(x, particles, rng) } -> std::convertible_to<double>;
};

/// A prior, a costly simulator, and a cheap likelihood of its outputs.
template <class M>
concept HasSimulator = requires(const M& model, View x) {
  { model.log_prior(x) } -> std::convertible_to<double>;
  { model.solve(x) } -> std::convertible_to<std::vector<double>>;
  { model.log_likelihood(x, x) } -> std::convertible_to<double>;
};

/// A model owes a dimension and one of the four.
template <class M>
concept Model = requires(const M& model) {
  { model.dimension() } -> std::convertible_to<std::size_t>;
} && (HasDensity<M> || HasLikelihood<M> || HasEstimate<M> || HasSimulator<M>);

/// Watched estimates must meet the bound, shown ones are only reported.
enum class Role { watched, shown, hidden };

/// One coordinate of the state.
struct Parameter {
  std::string name;
  /// Equal bounds fix it.
  Interval range = {};
  bool integer = false;
  Role role = Role::watched;
  /// Set if estimate_log_likelihood() draws it, as a filter does its latest state.
  bool latent = false;
  /// Set if its range is a circle, as an angle's is. The density must then match at both ends.
  bool periodic = false;
};

/// A number that derive() computes from the state.
struct Quantity {
  std::string name;
  Role role = Role::watched;
  Interval range = {};
  /// Set if derive() draws it at random; a cover cannot cut along such a quantity.
  bool random = false;
};

/// One of several alternatives, drawn by simulate(). Each alternative's probability is watched.
struct Outcome {
  std::vector<std::string> alternatives;
  /// Set if an alternative that never turns up is impossible, rather than rare.
  bool settled = false;
};

/// How the samples of an earlier target become samples of a later one.
struct Change {
  enum class Kind { density_ratio, reweight, transit, restart };

  /// Same space. `log_ratio(x)` is the new log density less the old, up to a constant: for new
  /// data alone, their log-likelihood.
  static Change reweight(std::function<double(View x)> log_ratio) {
    return {Kind::reweight,
            [log_ratio = std::move(log_ratio)](View x, MutableView, Rng&) { return log_ratio(x); }};
  }

  /// A new space. `move` fills `to`, and returns the log weight that makes the result exact.
  static Change transit(std::function<double(View from, MutableView to, Rng&)> move) {
    return {Kind::transit, std::move(move)};
  }

  /// No exact transit exists: the samples are dropped and the chains warm up again, from where
  /// `move` puts them or else from new starting points.
  static Change restart(std::function<double(View from, MutableView to, Rng&)> move = {}) {
    return {Kind::restart, std::move(move)};
  }

  /// By default the weight is the ratio of the two densities.
  Kind kind = Kind::density_ratio;
  std::function<double(View, MutableView, Rng&)> apply = {};
};

}  // namespace shingle
