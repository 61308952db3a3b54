#include "frontends/loader/stan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <limits>
#include <numbers>
#include <random>
#include <set>
#include <utility>

#include "base/terminal.hpp"
#include "base/text.hpp"
#include "frontends/loader/stan_data.hpp"

namespace shingle::loader {
namespace {

// Random draws in `transformed data` must be the same on every rank and in every update.
constexpr unsigned data_seed = 1;
// What our adaptor returns for an exception other than std::domain_error.
constexpr int fatal_outcome = -2;

/// The functions that we call. A model and a generator are opaque pointers.
struct Api {
  explicit Api(const Library& library)
      : own_adaptor(library.find<const int>("shingle_stan_adaptor") != nullptr) {
    const int* major = library.find<const int>("bs_major_version");
    if (major == nullptr || *major != 2) {
      throw InputError(fmt::format("{} was built with BridgeStan {}; shingle needs version 2",
                                   library.path(), major == nullptr ? 1 : *major));
    }
    const auto bind = [&]<class Function>(Function*& function, const char* name) {
      function = library.find<Function>(name);
      if (function == nullptr)
        throw InputError(fmt::format("{} lacks BridgeStan's function {}", library.path(), name));
    };
    bind(construct, "bs_model_construct");
    bind(destruct, "bs_model_destruct");
    bind(free_message, "bs_free_error_msg");
    bind(names, "bs_param_names");
    bind(count, "bs_param_num");
    bind(free_count, "bs_param_unc_num");
    bind(constrain, "bs_param_constrain");
    bind(density, "bs_log_density");
    bind(gradient, "bs_log_density_gradient");
    bind(construct_rng, "bs_rng_construct");
    bind(destruct_rng, "bs_rng_destruct");
    free_names = library.find<const char*(const void*)>("bs_param_unc_names");
    info = library.find<const char*(const void*)>("bs_model_info");
    // Standard output is for results.
    using Print = void(const char*, std::size_t);
    if (const auto redirect = library.find<int(Print*, char**)>("bs_set_print_callback")) {
      redirect([](const char* text,
                  std::size_t size) { static_cast<void>(std::fwrite(text, 1, size, stderr)); },
               nullptr);
    }
  }

  /// Takes over a message that the library has allocated.
  std::string take(char* message) const {
    if (message == nullptr) return "Stan gave no reason";
    std::string text(io::trim(message));
    free_message(message);
    // The library's own preamble may repeat all the data.
    constexpr std::string_view preamble = "failed with exception: ";
    if (const std::size_t at = text.rfind(preamble); at != std::string::npos)
      text.erase(0, at + preamble.size());
    return text;
  }

  /// Stan rejects a point for a domain error, and stops at any other. BridgeStan hides which it
  /// was.
  void check(int outcome, char* message) const {
    if (outcome == 0) return;
    if (own_adaptor && outcome == fatal_outcome)
      throw std::runtime_error("the Stan program stopped: " + take(message));
    throw Rejection(take(message));
  }

  bool own_adaptor;
  void* (*construct)(const char* data, unsigned seed, char** message){};
  void (*destruct)(void* model){};
  void (*free_message)(char* message){};
  const char* (*names)(const void* model, bool transformed, bool generated){};
  int (*count)(const void* model, bool transformed, bool generated){};
  int (*free_count)(const void* model){};
  /// These two may be null.
  const char* (*free_names)(const void* model){};
  const char* (*info)(const void* model){};
  int (*constrain)(const void* model, bool transformed, bool generated, const double* free,
                   double* values, void* rng, char** message){};
  int (*density)(const void* model, bool propto, bool jacobian, const double* free, double* value,
                 char** message){};
  int (*gradient)(const void* model, bool propto, bool jacobian, const double* free, double* value,
                  double* slope, char** message){};
  void* (*construct_rng)(unsigned seed, char** message){};
  void (*destruct_rng)(void* rng){};
};

using Handle = std::shared_ptr<void>;

/// The terms that Stan leaves out of a density because they depend on the data alone. They can cost
/// more than all the rest, so we find their sum once. Empty if no point that we try is valid.
std::optional<double> constant_terms(const Api& api, const void* model) {
  std::vector<double> x(static_cast<std::size_t>(api.free_count(model)));
  std::optional<double> constant;
  double least = std::numeric_limits<double>::infinity();
  std::mt19937 same_on_all_ranks;
  // A huge density loses the difference to rounding, so we look for a moderate one.
  for (int tries = 0; tries < 20 && least > 1e8; ++tries) {
    double whole = 0;
    double part = 0;
    if (api.density(model, false, true, x.data(), &whole, nullptr) == 0 &&
        api.density(model, true, true, x.data(), &part, nullptr) == 0 && std::isfinite(whole) &&
        std::abs(part) < least) {
      least = std::abs(part);
      constant = whole - part;
    }
    // Stan starts in (-2, 2).
    for (double& each : x) each = std::ldexp(static_cast<double>(same_on_all_ranks()), -30) - 2;
  }
  return constant;
}

class StanTarget final : public detail::Target {
 public:
  StanTarget(const Api& api, Handle model, std::string_view data, bool& told_of_failure)
      : api_(api),
        data_(data),
        model_(std::move(model)),
        fixed_(static_cast<std::size_t>(api.count(model_.get(), true, false))),
        constant_(api.own_adaptor ? constant_terms(api, model_.get()) : std::nullopt),
        told_of_failure_(told_of_failure) {}

  [[nodiscard]] detail::Description describe() const override {
    detail::Description about;
    about.has_gradient = true;
    for (int i = 1; i <= api_.free_count(model_.get()); ++i) {
      about.parameters.push_back(
          {.name = fmt::format("unconstrained[{}]", i), .role = Role::hidden});
    }
    for (const std::string_view name : io::split(api_.names(model_.get(), true, true), ',')) {
      if (!name.empty())
        about.quantities.push_back(
            {.name = bracketed(name), .random = about.quantities.size() >= fixed_});
    }
    if (api_.info != nullptr &&
        std::strstr(api_.info(model_.get()), "STAN_THREADS=true") != nullptr) {
      about.warnings.emplace_back(
          "this library was built with STAN_THREADS, so if it uses reduce_sum or map_rect, one "
          "seed "
          "can give different results. Give shingle the .stan file instead");
    }
    return about;
  }

  // With every constant kept, densities can be compared between data files.
  [[nodiscard]] double log_density(View x) const override {
    double value = 0;
    char* message = nullptr;
    const int outcome =
        api_.density(model_.get(), constant_.has_value(), true, x.data(), &value, &message);
    api_.check(outcome, message);
    return value + constant_.value_or(0);
  }

  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const override {
    double value = 0;
    char* message = nullptr;
    const int outcome = api_.gradient(model_.get(), constant_.has_value(), true, x.data(), &value,
                                      gradient.data(), &message);
    api_.check(outcome, message);
    return value + constant_.value_or(0);
  }

  void locate(View x, MutableView quantities, Rng& /*rng*/) const override {
    char* message = nullptr;
    const int outcome =
        api_.constrain(model_.get(), true, false, x.data(), quantities.data(), nullptr, &message);
    api_.check(outcome, message);
  }

  void derive(View x, MutableView quantities, Rng& rng) const override {
    if (quantities.size() == fixed_) return locate(x, quantities, rng);
    // Stan's generator cannot be saved, so each draw gets a new one from our stream.
    const std::unique_ptr<void, void (*)(void*)> generator(
        api_.construct_rng(static_cast<unsigned>(rng()), nullptr), api_.destruct_rng);
    char* message = nullptr;
    const int outcome = api_.constrain(model_.get(), true, true, x.data(), quantities.data(),
                                       generator.get(), &message);
    if (outcome == 0) return;
    const std::string failure =
        "the Stan model's generated quantities failed: " + api_.take(message);
    if (!api_.own_adaptor || outcome == fatal_outcome) throw std::runtime_error(failure);
    // As in Stan, the draw stands, and its generated quantities are NaN.
    if (!std::exchange(told_of_failure_, true)) io::tell(failure);
  }

  void start(MutableView /*x*/, Rng& /*rng*/) const override {}
  void simulate(View /*states*/, std::span<std::uint16_t> /*outcomes*/,
                Rng& /*rng*/) const override {}

  /// With data withdrawn the posterior is wider than the samples reach, which no weight makes up
  /// for.
  [[nodiscard]] Change since(const Target& earlier) const override {
    const auto values = [](std::string_view data) { return std::ranges::count(data, ','); };
    return values(data_) < values(static_cast<const StanTarget&>(earlier).data_) ? Change::restart()
                                                                                 : Change();
  }

  /// Stan does not normalise a prior over a constraint, so each new constrained parameter would
  /// leave out another constant.
  [[nodiscard]] bool extends(const Target& earlier) const override {
    const auto& before = static_cast<const StanTarget&>(earlier);
    const detail::Loss loss = stan_loss(before.data_, data_);
    return loss.rows == 0 && !loss.altered && constrained() == before.constrained();
  }

  [[nodiscard]] std::vector<std::string> lasting_names() const override {
    if (api_.free_names == nullptr) return {};
    const auto names = io::split(api_.free_names(model_.get()), ',');
    if (std::ssize(names) != api_.free_count(model_.get())) return {};
    return {names.begin(), names.end()};
  }

 private:
  /// How many of the unconstrained coordinates are no parameter as they stand.
  [[nodiscard]] std::size_t constrained() const {
    std::vector<double> free(static_cast<std::size_t>(api_.free_count(model_.get())));
    for (std::size_t i = 0; i < free.size(); ++i)
      free[i] = 1 / (std::numbers::pi + static_cast<double>(i));
    std::vector<double> values(static_cast<std::size_t>(api_.count(model_.get(), false, false)));
    api_.constrain(model_.get(), false, false, free.data(), values.data(), nullptr, nullptr);
    const std::set<double> kept(values.begin(), values.end());
    return static_cast<std::size_t>(
        std::ranges::count_if(free, [&](double value) { return !kept.contains(value); }));
  }

  Api api_;
  std::string_view data_;
  Handle model_;
  /// How many quantities come before the generated ones.
  std::size_t fixed_;
  /// If known, Stan is asked for the density without it.
  std::optional<double> constant_;
  bool& told_of_failure_;
};

class StanSource final : public detail::Source {
 public:
  StanSource(const Library& library, const Inputs& inputs) : api_(library), files_(inputs.files) {
    inputs.config().allow_only({});
    if (inputs.until) throw InputError("--until: Stan data have no dates");
    for (DataFile& file : files_) file.bytes = stan_data(file);
    // A bad file is refused before any work is done on the others.
    for (std::size_t revealed = 1; revealed <= std::max<std::size_t>(files_.size(), 1); ++revealed)
      static_cast<void>(construct(revealed));
  }

  [[nodiscard]] std::size_t observations() const override { return files_.size(); }
  [[nodiscard]] std::optional<Date> date(std::size_t /*observation*/) const override { return {}; }
  [[nodiscard]] std::vector<std::string> remarks() const override { return {}; }
  [[nodiscard]] bool cumulative() const override { return true; }

  [[nodiscard]] bool same_data(const Source& other) const override {
    const auto& theirs = static_cast<const StanSource&>(other).files_;
    return !files_.empty() && !theirs.empty() && files_.back().bytes == theirs.back().bytes;
  }

  [[nodiscard]] std::optional<detail::Loss> loss_since(const Source& earlier) const override {
    const auto& theirs = static_cast<const StanSource&>(earlier).files_;
    if (files_.empty() || theirs.empty()) return {};
    return stan_loss(theirs.back().bytes, files_.back().bytes);
  }

  [[nodiscard]] std::unique_ptr<detail::Target> target(std::size_t revealed) const override {
    return std::make_unique<StanTarget>(api_, construct(revealed), file_of(revealed).bytes,
                                        told_of_failure_);
  }

 private:
  [[nodiscard]] const DataFile& file_of(std::size_t revealed) const {
    static const DataFile none{"the Stan model has no --data"};
    return files_.empty() ? none : files_[std::max<std::size_t>(revealed, 1) - 1];
  }

  [[nodiscard]] Handle construct(std::size_t revealed) const {
    const DataFile& file = file_of(revealed);
    char* message = nullptr;
    void* model = api_.construct(file.bytes.c_str(), data_seed, &message);
    if (model == nullptr) throw InputError(fmt::format("{}: {}", file.path, api_.take(message)));
    Handle held(model, api_.destruct);
    detail::check_count(static_cast<std::size_t>(api_.free_count(model)), "parameters");
    detail::check_count(static_cast<std::size_t>(api_.count(model, true, true)), "quantities");
    return held;
  }

  Api api_;
  std::vector<DataFile> files_;
  mutable bool told_of_failure_ = false;
};

}  // namespace

bool has_stan_interface(const Library& library) {
  return library.find<void>("bs_major_version") != nullptr ||
         library.find<void>("bs_log_density") != nullptr;
}

std::unique_ptr<detail::Source> load_stan(const Library& library, const Inputs& inputs) {
  return std::make_unique<StanSource>(library, inputs);
}

std::string bracketed(std::string_view stan_name) {
  std::string name;
  bool open = false;
  for (std::size_t i = 0; i < stan_name.size(); ++i) {
    const char c = stan_name[i];
    const bool index = c == '.' && i + 1 < stan_name.size() &&
                       std::isdigit(static_cast<unsigned char>(stan_name[i + 1])) != 0;
    // A tuple's slot (":2") and a complex number's part (".real") follow the brackets.
    if (open && !index && (c == '.' || c == ':')) {
      name += ']';
      open = false;
    }
    name += !index ? c : open ? ',' : '[';
    open = open || index;
  }
  return open ? name + ']' : name;
}

}  // namespace shingle::loader
