// Models as release 0.1.0 let users write them. Between them they have every optional member and
// every kind of constructor, and each has an exact answer.
#pragma once

#include <algorithm>
#include <cmath>

#include <shingle/shingle.hpp>

namespace released {

using shingle::MutableView;
using shingle::Rng;
using shingle::View;

/// The least that a model owes: a standard normal.
struct Bare {
  std::size_t dimension() const { return 1; }
  double log_density(View x) const { return -x[0] * x[0] / 2; }
};

/// How often the engine called each of a kernel's optional members.
struct Calls {
  int placed = 0;
  int tuned = 0;
  int saved = 0;
  int loaded = 0;
  std::vector<shingle::Interval> ranges;
};
inline Calls calls;

/// Independent draws of a normal with unit variance, within a part.
class Direct : public shingle::Kernel {
 public:
  Direct(const shingle::Part& part, double centre) : part_(part), centre_(centre) {
    calls.ranges.resize(std::max(calls.ranges.size(), part.index() + 1));
    calls.ranges[part.index()] = part.range(0);
  }

  shingle::Step step(MutableView x, Rng& rng) override {
    do {
      x[0] = centre_ + rng.normal();
    } while (!part_.whole() && !part_.contains(x));
    return {};
  }
  void place(View /*x*/) override { ++calls.placed; }
  std::int64_t tuning_steps() const override { return 20; }
  void tune(std::int64_t steps) override { calls.tuned += steps > 0 ? 1 : 0; }
  std::vector<double> save() const override {
    ++calls.saved;
    return {7};
  }
  void load(View saved) override { calls.loaded += saved.size() == 1 && saved[0] == 7 ? 1 : 0; }

 private:
  const shingle::Part& part_;
  double centre_;
};

/// Draws from a normal twice as wide, with weights. It leaves every optional member alone.
struct Importance : shingle::Kernel {
  explicit Importance(double middle) : centre(middle) {}
  shingle::Step step(MutableView x, Rng& rng) override {
    const double z = rng.normal();
    x[0] = centre + 2 * z;
    return {.log_weight = -1.5 * z * z};
  }
  double centre;
};

/// A normal with unit variance about the configured centre, with all that one target can offer.
struct Full {
  explicit Full(const shingle::Config& config) : centre(config.number("centre")) {}

  static std::size_t dimension() { return 1; }
  static std::vector<shingle::Parameter> parameters() { return {{"level"}}; }
  double log_density(View x) const { return -(x[0] - centre) * (x[0] - centre) / 2; }
  double log_density_and_gradient(View x, MutableView gradient) const {
    gradient[0] = centre - x[0];
    return log_density(x);
  }
  void start(MutableView x, Rng& rng) const { x[0] = centre + 3 * rng.normal(); }

  static std::vector<shingle::Quantity> quantities() {
    return {{"twice", shingle::Role::shown},
            {"noisy", shingle::Role::watched, {}, true},
            {"unseen", shingle::Role::hidden}};
  }
  static void derive(View x, MutableView out, Rng& rng) {
    out[0] = 2 * x[0];
    out[1] = x[0] + rng.normal();
    out[2] = 0;
  }

  static std::vector<shingle::Outcome> outcomes() { return {{{"below", "above"}}}; }
  void simulate(View states, std::span<std::uint16_t> out, Rng& rng) const {
    for (std::size_t i = 0; i < states.size(); ++i) out[i] = states[i] + rng.normal() > centre;
  }

  std::vector<shingle::KernelChoice> kernels() const {
    return {{"direct",
             [this](const shingle::Part& part) { return std::make_unique<Direct>(part, centre); }},
            {"importance",
             [this](const shingle::Part&) { return std::make_unique<Importance>(centre); }},
            {"general", [](const shingle::Part&) { return std::unique_ptr<shingle::Kernel>(); }},
            {"nuts"}};
  }
  static std::vector<std::string> warnings() { return {"a word from the model"}; }
  static double default_accuracy() { return 0.05; }

  double centre;
};

/// Poisson counts whose rate has a gamma prior, and so the posterior Gamma(Shape + sum, Rate +
/// rows).
template <int Shape, int Rate>
struct Counts {
  explicit Counts(const shingle::Data& data) : rows(static_cast<double>(data.size())) {
    for (const double count : data.numbers("count")) sum += count;
  }

  std::size_t dimension() const { return 1; }
  std::vector<shingle::Parameter> parameters() const { return {{"rate", {0, shingle::infinity}}}; }
  double log_density(View x) const {
    return (Shape - 1 + sum) * std::log(x[0]) - (Rate + rows) * x[0];
  }
  shingle::Change since(const Counts& earlier) const {
    return shingle::Change::reweight([more = sum - earlier.sum, added = rows - earlier.rows](
                                         View x) { return more * std::log(x[0]) - added * x[0]; });
  }
  std::vector<std::string> warnings() const { return {"the counts are made up"}; }

  double rows;
  double sum = 0;
};

/// Reads its own files, and has one unit normal about each value revealed, so its space grows.
struct Growing {
  struct Dataset {
    explicit Dataset(const shingle::Inputs& inputs) {
      for (const shingle::Table& table : inputs.tables()) {
        for (const auto& value : table.numbers(table.column("count"))) values.push_back(*value);
        for (const auto& day : table.dates(table.column("date"))) days.push_back(*day);
      }
    }
    std::size_t size() const { return values.size(); }
    std::optional<shingle::Date> date(std::size_t row) const { return days[row]; }
    std::vector<std::string> remarks() const { return {"a word from the reader"}; }
    bool operator==(const Dataset&) const = default;

    std::vector<double> values;
    std::vector<shingle::Date> days;
  };

  Growing(const Dataset& dataset, std::size_t revealed) : centres(dataset.values) {
    centres.resize(revealed);
  }

  std::size_t dimension() const { return centres.size(); }
  double log_density(View x) const {
    double total = 0;
    for (std::size_t i = 0; i < x.size(); ++i) total -= std::pow(x[i] - centres[i], 2) / 2;
    return total;
  }
  shingle::Change since(const Growing& earlier) const {
    if (earlier.dimension() > dimension()) return shingle::Change::restart();
    return shingle::Change::transit([this](View from, MutableView to, Rng& rng) {
      std::ranges::copy(from, to.begin());
      for (std::size_t i = from.size(); i < to.size(); ++i) to[i] = centres[i] + rng.normal();
      return 0.0;
    });
  }

  std::vector<double> centres;
};

/// mean ~ N(0, 1), state ~ N(mean, 1), and 3 is seen from N(state, 1): the posterior means are 1
/// and 2.
struct Filtered {
  std::size_t dimension() const { return 2; }
  std::vector<shingle::Parameter> parameters() const {
    return {{"mean"}, {.name = "state", .latent = true}};
  }
  double log_prior(View x) const { return -x[0] * x[0] / 2; }
  double estimate_log_likelihood(MutableView x, std::size_t particles, Rng& rng) const {
    for (double& state : filter.reset(particles)) state = x[0];
    const double estimate =
        filter.run(0, 1, rng, [&](std::size_t, std::span<double> states, std::span<float> weights) {
          for (std::size_t i = 0; i < states.size(); ++i) {
            states[i] += rng.normal();
            weights[i] = static_cast<float>(-std::pow(3 - states[i], 2) / 2);
          }
        });
    x[1] = filter.draw(rng);
    return estimate;
  }

  mutable shingle::ParticleFilter<double> filter;
};

/// A fair die, made by refusing the last of seven faces.
struct Die {
  std::size_t dimension() const { return 1; }
  std::vector<shingle::Parameter> parameters() const { return {{"face", {1, 7}, true}}; }
  double log_density(View x) const {
    if (x[0] == 7) throw shingle::Rejection("no such face");
    return 0;
  }
};

}  // namespace released
