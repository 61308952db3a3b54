// Turns a type that satisfies Model into the engine's interfaces. Not part of the API.
#pragma once

#include <concepts>
#include <memory>
#include <numeric>
#include <stdexcept>
#include <string>
#include <utility>

#include <shingle/detail/target.hpp>

namespace shingle::detail {

// An optional member with a wrong signature would otherwise be passed over in silence.
#define SHINGLE_CAPABILITY(Name, member, arguments, Returns, signature)                 \
  template <class M>                                                                    \
  constexpr bool Name() {                                                               \
    constexpr bool usable = requires(const M& model, View x, MutableView out, Rng& rng, \
                                     std::span<std::uint16_t> drawn) {                  \
      { model.member arguments } -> std::convertible_to<Returns>;                       \
    };                                                                                  \
    static_assert(                                                                      \
        usable || !requires { &M::member; },                                            \
        "shingle: declare the model's " #member " as `" signature " const`");           \
    return usable;                                                                      \
  }

// clang-format off
SHINGLE_CAPABILITY(has_dimension, dimension, (), std::size_t, "std::size_t dimension()")
SHINGLE_CAPABILITY(has_density, log_density, (x), double, "double log_density(shingle::View x)")
SHINGLE_CAPABILITY(has_estimate, estimate_log_likelihood, (out, out.size(), rng), double,
    "double estimate_log_likelihood(shingle::MutableView x, std::size_t particles, shingle::Rng&)")
SHINGLE_CAPABILITY(has_gradient, log_density_and_gradient, (x, out), double,
    "double log_density_and_gradient(shingle::View x, shingle::MutableView gradient)")
SHINGLE_CAPABILITY(has_parameters, parameters, (), std::vector<Parameter>,
    "std::vector<shingle::Parameter> parameters()")
SHINGLE_CAPABILITY(has_start, start, (out, rng), void,
    "void start(shingle::MutableView x, shingle::Rng& rng)")
SHINGLE_CAPABILITY(has_quantities, quantities, (), std::vector<Quantity>,
    "std::vector<shingle::Quantity> quantities()")
SHINGLE_CAPABILITY(has_derive, derive, (x, out, rng), void,
    "void derive(shingle::View x, shingle::MutableView quantities, shingle::Rng& rng)")
SHINGLE_CAPABILITY(has_outcomes, outcomes, (), std::vector<Outcome>,
    "std::vector<shingle::Outcome> outcomes()")
SHINGLE_CAPABILITY(has_simulate, simulate, (x, drawn, rng), void,
    "void simulate(shingle::View states, std::span<std::uint16_t> outcomes, shingle::Rng& rng)")
SHINGLE_CAPABILITY(has_kernels, kernels, (), std::vector<KernelChoice>,
    "std::vector<shingle::KernelChoice> kernels()")
SHINGLE_CAPABILITY(has_since, since, (model), Change, "shingle::Change since(const Model& earlier)")
SHINGLE_CAPABILITY(has_warnings, warnings, (), std::vector<std::string>,
    "std::vector<std::string> warnings()")
SHINGLE_CAPABILITY(has_accuracy, default_accuracy, (), double, "double default_accuracy()")
SHINGLE_CAPABILITY(has_normalised, prior_normalised, (), bool, "bool prior_normalised()")
SHINGLE_CAPABILITY(has_uses, uses, (), std::vector<std::string>, "std::vector<std::string> uses()")
SHINGLE_CAPABILITY(has_cheap_density, cheap_density, (), bool, "bool cheap_density()")
SHINGLE_CAPABILITY(has_coarse_solver, solve_approximately, (x), std::vector<double>,
    "std::vector<double> solve_approximately(shingle::View theta)")
SHINGLE_CAPABILITY(has_approximation, approximate_log_density, (x), double,
    "double approximate_log_density(shingle::View x)")
// clang-format on

#undef SHINGLE_CAPABILITY

template <class M>
class TargetOf final : public Target {
  static_assert(has_dimension<M>(), "shingle: a model needs `std::size_t dimension() const`");
  static_assert(has_estimate<M>() ? !has_density<M>()
                                  : has_density<M>() || HasLikelihood<M> || HasSimulator<M>,
                "shingle: a model needs `double log_density(shingle::View x) const`, or else "
                "log_prior() with log_likelihood() or estimate_log_likelihood()");
  static_assert(
      !has_estimate<M>() || HasEstimate<M>,
      "shingle: estimate_log_likelihood() needs `double log_prior(shingle::View x) const`");
  static_assert(has_quantities<M>() == has_derive<M>(),
                "shingle: quantities() and derive() go together");
  static_assert(has_outcomes<M>() == has_simulate<M>(),
                "shingle: outcomes() and simulate() go together");

  // Any other model may have a solve() for its own ends.
  static constexpr bool simulates =
      HasSimulator<M> && !HasDensity<M> && !HasLikelihood<M> && !HasEstimate<M>;

 public:
  explicit TargetOf(std::shared_ptr<const M> model, std::optional<Data> data = {})
      : model_(std::move(model)), data_(std::move(data)) {
    if constexpr (simulates) {
      if constexpr (has_uses<M>()) {
        uses_ = places_of(model_->uses(), parameters());
      } else {
        uses_.resize(parameters().size());
        std::iota(uses_.begin(), uses_.end(), 0);
      }
    }
  }

  [[nodiscard]] Description describe() const override {
    Description about;
    about.parameters = parameters();
    about.uses = uses_;
    if constexpr (simulates) {
      about.has_approximation = has_coarse_solver<M>();
    } else {
      about.has_approximation = has_approximation<M>();
    }
    if constexpr (has_cheap_density<M>()) about.cheap_density = model_->cheap_density();
    if constexpr (has_quantities<M>()) about.quantities = model_->quantities();
    check_count(about.quantities.size(), "derived quantities");
    if constexpr (has_outcomes<M>()) about.outcomes = model_->outcomes();
    if constexpr (has_kernels<M>()) about.kernels = model_->kernels();
    if constexpr (has_warnings<M>()) about.warnings = model_->warnings();
    if constexpr (has_accuracy<M>()) about.default_accuracy = model_->default_accuracy();
    if constexpr (has_normalised<M>()) about.prior_normalised = model_->prior_normalised();
    about.has_gradient = has_gradient<M>();
    about.has_prior = !HasDensity<M>;
    about.estimated = has_estimate<M>();
    about.has_start = has_start<M>();
    return about;
  }

  [[nodiscard]] double log_density(View x) const override {
    if constexpr (HasDensity<M>) {
      return model_->log_density(x);
    } else if constexpr (HasLikelihood<M>) {
      return model_->log_likelihood(x);
    } else if constexpr (simulates) {
      return model_->log_likelihood(x, model_->solve(used_of(x)));
    }
    return 0;
  }

  [[nodiscard]] double solve(View x, std::vector<double>& outputs) const override {
    if constexpr (simulates) return model_->log_likelihood(x, outputs = model_->solve(used_of(x)));
    return Target::solve(x, outputs);
  }

  [[nodiscard]] std::vector<double> approximate(View x) const override {
    if constexpr (simulates) {
      if constexpr (has_coarse_solver<M>()) return model_->solve_approximately(used_of(x));
    } else if constexpr (has_approximation<M>()) {
      return {model_->approximate_log_density(x)};
    }
    return {};
  }

  [[nodiscard]] double log_density_given(View x, View outputs) const override {
    if constexpr (simulates) return model_->log_likelihood(x, outputs);
    return Target::log_density_given(x, outputs);
  }

  void log_priors(View points, MutableView values) const override {
    if constexpr (!HasDensity<M>) {
      const std::size_t size = points.size() / values.size();
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = model_->log_prior(points.subspan(i * size, size));
    }
  }

  [[nodiscard]] double estimate(MutableView x, std::size_t particles, Rng& rng) const override {
    if constexpr (HasEstimate<M>) return model_->estimate_log_likelihood(x, particles, rng);
    return 0;
  }

  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const override {
    if constexpr (has_gradient<M>()) return model_->log_density_and_gradient(x, gradient);
    throw std::logic_error("the model has no gradient");
  }

  void start(MutableView x, Rng& rng) const override {
    if constexpr (has_start<M>()) model_->start(x, rng);
  }

  void derive(View x, MutableView quantities, Rng& rng) const override {
    if constexpr (has_derive<M>()) model_->derive(x, quantities, rng);
  }

  void simulate(View states, std::span<std::uint16_t> outcomes, Rng& rng) const override {
    if constexpr (has_simulate<M>()) model_->simulate(states, outcomes, rng);
  }

  [[nodiscard]] Change since(const Target& earlier) const override {
    const auto& before = static_cast<const TargetOf&>(earlier);
    // The model's since() may assume that rows were only added. And a withdrawn row can widen the
    // support, which no weight makes up for.
    if (data_ && before.data_ && !data_->starts_with(*before.data_)) return Change::restart();
    if constexpr (has_since<M>()) return model_->since(*before.model_);
    return has_estimate<M>() ? Change::restart() : Change();
  }

 private:
  [[nodiscard]] std::vector<Parameter> parameters() const {
    const auto dimension = static_cast<std::size_t>(model_->dimension());
    check_count(dimension, "parameters");
    std::vector<Parameter> all;
    if constexpr (has_parameters<M>()) {
      all = model_->parameters();
      if (all.size() != dimension)
        throw std::logic_error("the model's parameters() and dimension() differ in size");
    }
    while (all.size() < dimension) all.push_back({"x[" + std::to_string(all.size() + 1) + "]"});
    return all;
  }

  [[nodiscard]] std::vector<double> used_of(View x) const {
    std::vector<double> theta;
    theta.reserve(uses_.size());
    for (const std::size_t place : uses_) theta.push_back(x[place]);
    return theta;
  }

  std::shared_ptr<const M> model_;
  std::optional<Data> data_;
  std::vector<std::size_t> uses_;
};

/// A model that takes no data: one target.
template <class M>
class FixedSource final : public Source {
 public:
  explicit FixedSource(std::shared_ptr<const M> model) : model_(std::move(model)) {}

  [[nodiscard]] std::size_t observations() const override { return 0; }
  [[nodiscard]] std::optional<Date> date(std::size_t /*observation*/) const override { return {}; }
  [[nodiscard]] std::vector<std::string> remarks() const override { return {}; }
  [[nodiscard]] std::unique_ptr<Target> target(std::size_t /*revealed*/) const override {
    return std::make_unique<TargetOf<M>>(model_);
  }

 private:
  std::shared_ptr<const M> model_;
};

template <class M, class Dataset>
class StreamingSource final : public Source {
 public:
  explicit StreamingSource(const Inputs& inputs) : dataset_(inputs) {}

  [[nodiscard]] std::size_t observations() const override { return dataset_.size(); }

  [[nodiscard]] std::optional<Date> date(std::size_t observation) const override {
    if constexpr (requires { dataset_.date(observation); }) return dataset_.date(observation);
    return {};
  }

  [[nodiscard]] std::vector<std::string> remarks() const override {
    if constexpr (requires { dataset_.remarks(); }) return dataset_.remarks();
    return {};
  }

  [[nodiscard]] std::unique_ptr<Target> target(std::size_t revealed) const override {
    if constexpr (std::same_as<Dataset, Data>) {
      const Data data = dataset_.first(revealed);
      return std::make_unique<TargetOf<M>>(std::make_shared<const M>(data), data);
    } else {
      return std::make_unique<TargetOf<M>>(std::make_shared<const M>(dataset_, revealed));
    }
  }

  [[nodiscard]] bool same_data(const Source& other) const override {
    if constexpr (std::equality_comparable<Dataset>) {
      return dataset_ == static_cast<const StreamingSource&>(other).dataset_;
    }
    return false;
  }

  [[nodiscard]] std::optional<Loss> loss_since(const Source& earlier) const override {
    const Dataset& before = static_cast<const StreamingSource&>(earlier).dataset_;
    if constexpr (requires { dataset_.lost_since(before); })
      return Loss{dataset_.lost_since(before), before.size()};
    return {};
  }

 private:
  Dataset dataset_;
};

/// Builds M by whichever of the documented constructors it has.
template <class M>
std::unique_ptr<Source> load(const Inputs& inputs) {
  if constexpr (requires { typename M::Dataset; }) {
    return std::make_unique<StreamingSource<M, typename M::Dataset>>(inputs);
  } else if constexpr (std::constructible_from<M, const Data&>) {
    return std::make_unique<StreamingSource<M, Data>>(inputs);
  } else {
    if (!inputs.files.empty()) throw InputError("this model takes no --data");
    if constexpr (std::constructible_from<M, const Config&>) {
      return std::make_unique<FixedSource<M>>(std::make_shared<const M>(inputs.config()));
    } else {
      static_assert(std::default_initializable<M>,
                    "shingle: give the model a constructor from `const shingle::Data&`, from "
                    "`const shingle::Config&`, or from nothing");
      inputs.config().allow_only({});
      return std::make_unique<FixedSource<M>>(std::make_shared<const M>());
    }
  }
}

}  // namespace shingle::detail
