#include "driver/guarded.hpp"

#include <fmt/format.h>

#include <stdexcept>

#include "driver/calls.hpp"
#include "driver/isolation.hpp"
#include "driver/overflow.hpp"
#include "driver/wrapper.hpp"
#include "engine/worker/foresight.hpp"

namespace shingle::driver {
namespace {

class MarkedTarget final : public Wrapper {
 public:
  using Wrapper::Wrapper;

  [[nodiscard]] double log_density(View x) const override {
    return density_at(x, [&] { return model().log_density(x); });
  }
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const override {
    return density_at(x, [&] { return model().log_density_and_gradient(x, gradient); });
  }
  [[nodiscard]] double estimate(MutableView x, std::size_t particles, Rng& rng) const override {
    return density_at(x, [&] { return model().estimate(x, particles, rng); });
  }
  void derive(View x, MutableView quantities, Rng& rng) const override {
    at(x, [&] { model().derive(x, quantities, rng); });
  }
  void locate(View x, MutableView quantities, Rng& rng) const override {
    at(x, [&] { model().locate(x, quantities, rng); });
  }

 private:
  template <class Work>
  double density_at(View x, const Work& work) const {
    return at(x, [&] { return unless_overflowed(work); });
  }

  template <class Work>
  std::invoke_result_t<Work> at(View x, const Work& work) const {
    const Call call(about().parameters, x);
    const auto placed = [&](const std::exception& error) {
      return std::runtime_error(
          fmt::format("the model failed{}: {}. Mend it, or have --isolate reject such points",
                      call.place(), error.what()));
    };
    try {
      return work();
    } catch (const Rejection&) {
      throw;
    } catch (const InputError&) {
      throw;
    } catch (const std::runtime_error& error) {
      throw placed(error);
    } catch (const std::logic_error& error) {
      throw placed(error);
    }
  }
};

class GuardedSource final : public detail::Source {
 public:
  GuardedSource(std::unique_ptr<Source> source, const engine::order::Terms& terms)
      : source_(std::move(source)), terms_(terms) {}

  [[nodiscard]] std::size_t observations() const override { return source_->observations(); }
  [[nodiscard]] std::optional<Date> date(std::size_t observation) const override {
    return source_->date(observation);
  }
  [[nodiscard]] std::vector<std::string> remarks() const override { return source_->remarks(); }
  [[nodiscard]] bool cumulative() const override { return source_->cumulative(); }
  [[nodiscard]] bool same_data(const Source& other) const override {
    return source_->same_data(*static_cast<const GuardedSource&>(other).source_);
  }
  [[nodiscard]] std::optional<detail::Loss> loss_since(const Source& earlier) const override {
    return source_->loss_since(*static_cast<const GuardedSource&>(earlier).source_);
  }

  [[nodiscard]] std::unique_ptr<detail::Target> target(std::size_t revealed) const override {
    auto model = source_->target(revealed);
    if (terms_.isolate) model = isolated(std::move(model), terms_.call_seconds);
    // A wrapper would hide its foresight, so such a model marks its own calls.
    if (engine::foresight_of(*model) != nullptr) return model;
    return std::make_unique<MarkedTarget>(std::move(model));
  }

 private:
  std::unique_ptr<Source> source_;
  const engine::order::Terms& terms_;
};

}  // namespace

engine::ModelMaker guarded(engine::ModelMaker make_model, const engine::order::Terms& terms) {
  return
      [make_model = std::move(make_model), &terms](const std::string& name, const Inputs& inputs) {
        return std::make_unique<GuardedSource>(make_model(name, inputs), terms);
      };
}

}  // namespace shingle::driver
