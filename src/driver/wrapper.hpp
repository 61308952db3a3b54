#pragma once

#include <memory>
#include <utility>

#include <shingle/detail/target.hpp>

namespace shingle::driver {

/// The model's own object, inside any wrappers.
[[nodiscard]] inline const detail::Target& unwrapped(const detail::Target& target);

/// A target that stands between the engine and a model, for the calls that are made at a point.
class Wrapper : public detail::Target {
 public:
  explicit Wrapper(std::unique_ptr<Target> model)
      : model_(std::move(model)), about_(model_->describe()) {}

  [[nodiscard]] const Target& model() const { return *model_; }
  [[nodiscard]] const detail::Description& about() const { return about_; }

  [[nodiscard]] detail::Description describe() const final { return about_; }
  void start(MutableView x, Rng& rng) const final { model_->start(x, rng); }
  void simulate(View states, std::span<std::uint16_t> outcomes, Rng& rng) const final {
    model_->simulate(states, outcomes, rng);
  }
  [[nodiscard]] Change since(const Target& earlier) const override {
    return model_->since(unwrapped(earlier));
  }
  [[nodiscard]] bool extends(const Target& earlier) const final {
    return model_->extends(unwrapped(earlier));
  }
  [[nodiscard]] std::vector<std::string> lasting_names() const final {
    return model_->lasting_names();
  }

 private:
  std::unique_ptr<Target> model_;
  detail::Description about_;
};

const detail::Target& unwrapped(const detail::Target& target) {
  const auto* const wrapper = dynamic_cast<const Wrapper*>(&target);
  return wrapper != nullptr ? unwrapped(wrapper->model()) : target;
}

}  // namespace shingle::driver
