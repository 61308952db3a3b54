#include "driver/calls.hpp"

#include <fmt/format.h>

#include <array>
#include <stdexcept>
#include <utility>

#include "engine/worker/foresight.hpp"

namespace shingle::driver {
namespace {

thread_local const Call* present_call = nullptr;

class MarkedTarget final : public detail::Target {
 public:
  explicit MarkedTarget(std::unique_ptr<Target> model) : model_(std::move(model)) {}

  [[nodiscard]] const Target& model() const { return *model_; }

  [[nodiscard]] detail::Description describe() const override {
    detail::Description about = model_->describe();
    parameters_ = about.parameters;
    return about;
  }

  [[nodiscard]] double log_density(View x) const override {
    return at(x, [&] { return model_->log_density(x); });
  }
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const override {
    return at(x, [&] { return model_->log_density_and_gradient(x, gradient); });
  }
  [[nodiscard]] double estimate(MutableView x, std::size_t particles, Rng& rng) const override {
    return at(x, [&] { return model_->estimate(x, particles, rng); });
  }
  void derive(View x, MutableView quantities, Rng& rng) const override {
    at(x, [&] { model_->derive(x, quantities, rng); });
  }
  void locate(View x, MutableView quantities, Rng& rng) const override {
    at(x, [&] { model_->locate(x, quantities, rng); });
  }

  void start(MutableView x, Rng& rng) const override { model_->start(x, rng); }
  void simulate(View states, std::span<std::uint16_t> outcomes, Rng& rng) const override {
    model_->simulate(states, outcomes, rng);
  }
  [[nodiscard]] Change since(const Target& earlier) const override {
    return model_->since(unmarked(earlier));
  }
  [[nodiscard]] std::vector<std::string> lasting_names() const override {
    return model_->lasting_names();
  }

 private:
  template <class Work>
  std::invoke_result_t<Work> at(View x, const Work& work) const {
    const Call call(parameters_, x);
    const auto placed = [](const std::exception& error) {
      return std::runtime_error(fmt::format("the model failed{}: {}", Call::place(), error.what()));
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

  std::unique_ptr<Target> model_;
  mutable std::vector<Parameter> parameters_;
};

class MarkedSource final : public detail::Source {
 public:
  explicit MarkedSource(std::unique_ptr<Source> source) : source_(std::move(source)) {}

  [[nodiscard]] std::size_t observations() const override { return source_->observations(); }
  [[nodiscard]] std::optional<Date> date(std::size_t observation) const override {
    return source_->date(observation);
  }
  [[nodiscard]] std::vector<std::string> remarks() const override { return source_->remarks(); }
  [[nodiscard]] bool cumulative() const override { return source_->cumulative(); }
  [[nodiscard]] bool same_data(const Source& other) const override {
    return source_->same_data(*static_cast<const MarkedSource&>(other).source_);
  }

  [[nodiscard]] std::unique_ptr<detail::Target> target(std::size_t revealed) const override {
    auto model = source_->target(revealed);
    // A wrapper would hide its foresight, so such a model marks its own calls.
    if (engine::foresight_of(*model) != nullptr) return model;
    return std::make_unique<MarkedTarget>(std::move(model));
  }

 private:
  std::unique_ptr<Source> source_;
};

}  // namespace

Call::Call(std::span<const Parameter> parameters, View x)
    : parameters_(parameters), x_(x), outer_(std::exchange(present_call, this)) {}

Call::~Call() { present_call = outer_; }

const char* Call::place() {
  thread_local std::array<char, 4096> text;
  constexpr std::string_view cut = ", ...";
  char* end = text.data();
  const std::size_t size = present_call == nullptr ? 0 : present_call->parameters_.size();
  for (std::size_t i = 0; i < size; ++i) {
    const std::size_t room = text.size() - cut.size() - 1 - (end - text.data());
    const auto written = fmt::format_to_n(end, room, "{}{}={}", i == 0 ? " at " : ", ",
                                          present_call->parameters_[i].name, present_call->x_[i]);
    end = written.size > room ? std::ranges::copy(cut, end).out : written.out;
    if (written.size > room) break;
  }
  *end = 0;
  return text.data();
}

engine::ModelMaker marking_calls(engine::ModelMaker make_model) {
  return [make_model = std::move(make_model)](const std::string& name, const Inputs& inputs) {
    return std::make_unique<MarkedSource>(make_model(name, inputs));
  };
}

const detail::Target& unmarked(const detail::Target& target) {
  const auto* const marked = dynamic_cast<const MarkedTarget*>(&target);
  return marked != nullptr ? marked->model() : target;
}

}  // namespace shingle::driver
