#include "loader/first_plugins.hpp"

namespace shingle::loader {
namespace {

class FirstTarget final : public detail::Target {
 public:
  explicit FirstTarget(std::unique_ptr<detail::Target> held) : held_(std::move(held)) {}

  [[nodiscard]] detail::Description describe() const override {
    detail::Description about = held_->describe();
    for (Parameter& parameter : about.parameters) parameter.periodic = false;
    return about;
  }
  [[nodiscard]] double log_density(View x) const override { return held_->log_density(x); }
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const override {
    return held_->log_density_and_gradient(x, gradient);
  }
  [[nodiscard]] double estimate(MutableView x, std::size_t particles, Rng& rng) const override {
    return held_->estimate(x, particles, rng);
  }
  void start(MutableView x, Rng& rng) const override { held_->start(x, rng); }
  void derive(View x, MutableView quantities, Rng& rng) const override {
    held_->derive(x, quantities, rng);
  }
  void simulate(View states, std::span<std::uint16_t> outcomes, Rng& rng) const override {
    held_->simulate(states, outcomes, rng);
  }
  [[nodiscard]] Change since(const Target& earlier) const override {
    return held_->since(*static_cast<const FirstTarget&>(earlier).held_);
  }

 private:
  std::unique_ptr<detail::Target> held_;
};

class FirstSource final : public detail::Source {
 public:
  explicit FirstSource(std::unique_ptr<detail::Source> held) : held_(std::move(held)) {}

  [[nodiscard]] std::size_t observations() const override { return held_->observations(); }
  [[nodiscard]] std::optional<Date> date(std::size_t observation) const override {
    return held_->date(observation);
  }
  [[nodiscard]] std::vector<std::string> remarks() const override { return held_->remarks(); }
  [[nodiscard]] std::unique_ptr<detail::Target> target(std::size_t revealed) const override {
    return std::make_unique<FirstTarget>(held_->target(revealed));
  }
  [[nodiscard]] bool same_data(const Source& other) const override {
    return held_->same_data(*static_cast<const FirstSource&>(other).held_);
  }

 private:
  std::unique_ptr<detail::Source> held_;
};

}  // namespace

std::unique_ptr<detail::Source> from_version_1(std::unique_ptr<detail::Source> source) {
  return std::make_unique<FirstSource>(std::move(source));
}

}  // namespace shingle::loader
