// The type-erased model that the compiled engine works with. Not part of the API.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <shingle/inputs.hpp>
#include <shingle/kernel.hpp>
#include <shingle/model.hpp>

namespace shingle::detail {

/// Throws an InputError if a model has more parameters or quantities than a run can hold.
void check_count(std::size_t count, const char* of_what);

/// The places of the parameters that a simulator uses. A name stands for all of an array's entries.
[[nodiscard]] std::vector<std::size_t> places_of(std::span<const std::string> names,
                                                 std::span<const Parameter> parameters);

struct Description {
  std::vector<Parameter> parameters;
  std::vector<Quantity> quantities;
  std::vector<Outcome> outcomes;
  std::vector<KernelChoice> kernels;
  std::vector<std::string> warnings;
  std::optional<double> default_accuracy;
  bool has_gradient = false;
  bool has_start = false;
  /// If set, the model gives its prior apart, and log_density() is only the likelihood.
  bool has_prior = false;
  /// If set, estimate() takes the place of log_density().
  bool estimated = false;
  bool prior_normalised = false;
  bool vectorised = false;
  /// If set, derive() calls the density again, unless that has lately been called at its point.
  bool derives_by_density = false;
  /// Of the parameters that its simulator takes. Empty if it has none.
  std::vector<std::size_t> uses;
  bool has_approximation = false;
  /// If set, only derive() is costly.
  bool cheap_density = false;
};

/// What later data have done to the rows of earlier ones.
struct Loss {
  /// So many of so many are gone or changed.
  std::size_t rows = 0;
  std::size_t of = 0;
  /// Set if something else has changed, such as a constant.
  bool altered = false;
};

/// One distribution of the sequence. Only the members that the description announces are called.
class Target {
 public:
  virtual ~Target() = default;

  [[nodiscard]] virtual Description describe() const = 0;
  [[nodiscard]] virtual double log_density(View x) const = 0;
  /// These two take points end to end, and give a value for each.
  virtual void log_priors(View /*points*/, MutableView /*values*/) const {}
  virtual void log_densities(View /*points*/, MutableView /*values*/) const {}
  /// Of the whole density, any prior included.
  [[nodiscard]] virtual double log_density_and_gradient(View x, MutableView gradient) const = 0;
  [[nodiscard]] virtual double estimate(MutableView /*x*/, std::size_t /*particles*/,
                                        Rng& /*rng*/) const {
    return 0;
  }
  /// As log_density(), and gives the simulator's outputs too. With no simulator, the only output is
  /// that value itself.
  [[nodiscard]] virtual double solve(View x, std::vector<double>& outputs) const {
    outputs = {log_density(x)};
    return outputs[0];
  }
  [[nodiscard]] virtual std::vector<double> approximate(View /*x*/) const { return {}; }
  /// What log_density() would be, if these were the outputs.
  [[nodiscard]] virtual double log_density_given(View /*x*/, View outputs) const {
    return outputs[0];
  }
  virtual void start(MutableView x, Rng& rng) const = 0;
  virtual void derive(View x, MutableView quantities, Rng& rng) const = 0;
  /// As derive(), but random quantities may be left out.
  virtual void locate(View x, MutableView quantities, Rng& rng) const {
    derive(x, quantities, rng);
  }
  virtual void simulate(View states, std::span<std::uint16_t> outcomes, Rng& rng) const = 0;
  /// `earlier` comes from the same loader. The result may refer to both targets.
  [[nodiscard]] virtual Change since(const Target& earlier) const = 0;
  /// If the parameters' own names change with the data: names that do not.
  [[nodiscard]] virtual std::vector<std::string> lasting_names() const { return {}; }
  /// False if the ratio of its evidence to that of `earlier` is known to be no predictive density.
  [[nodiscard]] virtual bool extends(const Target& /*earlier*/) const { return true; }
};

/// A model with all its data. It outlives its targets.
class Source {
 public:
  virtual ~Source() = default;

  [[nodiscard]] virtual std::size_t observations() const = 0;
  [[nodiscard]] virtual std::optional<Date> date(std::size_t observation) const = 0;
  /// What was understood from the files, a line each.
  [[nodiscard]] virtual std::vector<std::string> remarks() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Target> target(std::size_t revealed) const = 0;
  /// Whether `other`, from the same loader, is known to hold the same data.
  [[nodiscard]] virtual bool same_data(const Source& /*other*/) const { return false; }
  /// Empty if only the files' rows can tell.
  [[nodiscard]] virtual std::optional<Loss> loss_since(const Source& /*earlier*/) const {
    return {};
  }
  /// Whether each file holds all the data so far, rather than rows to add to the others'.
  [[nodiscard]] virtual bool cumulative() const { return false; }
};

using Loader = std::function<std::unique_ptr<Source>(const Inputs&)>;

}  // namespace shingle::detail
