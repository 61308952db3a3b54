#include "engine/coordinator/validate.hpp"

#include <cmath>

#include "engine/layouts/table.hpp"

namespace shingle::engine {
namespace {

void require(bool condition, const std::string& message) {
  if (!condition) throw InputError(message);
}

bool positive(double value) { return value > 0 && std::isfinite(value); }

bool is_share(double value) { return value > 0 && value < 1; }

}  // namespace

void validate(const Options& options) {
  const Control& control = options.control;
  require(positive(options.accuracy.value_or(1)), "--accuracy must be above 0");
  require(positive(options.accuracy_sd.value_or(1)), "--accuracy-sd must be above 0");
  require(!options.accuracy || !options.accuracy_sd,
          "--accuracy and --accuracy-sd exclude each other");
  require(positive(options.evidence.value_or(1)), "--evidence must be above 0");
  require(!options.evidence || options.cover.masses.empty(),
          "--evidence weighs the parts by bridge sampling, so it cannot go with --masses");
  require(is_share(options.relative_accuracy.value_or(0.5)),
          "--relative-accuracy is a share between 0 and 1");
  require(!options.relative_accuracy || !options.events.empty(),
          "--relative-accuracy applies to events: add one with --prob");
  require(control.pause_share > 0 && control.pause_share <= 1,
          "--beta1 must be above 0 and at most the bound, --accuracy");
  require(control.gamma1 >= 0 && control.gamma1 < control.gamma2 && control.gamma2 <= 1,
          "--gamma1 and --gamma2 must satisfy 0 <= gamma1 < gamma2 <= 1");
  require(control.n_min >= 1 && control.n_min <= 1'000'000'000, "--n-min must be from 1 to 1e9");
  require(control.n_max.value_or(control.n_min) >= control.n_min,
          "--n-max must be at least --n-min");
  require(options.chains.value_or(1) >= 1 && options.chains <= 1'000'000U,
          "--chains must be from 1 to 1e6");
  require(options.thin.value_or(1) >= 1 && options.thin <= 100'000'000,
          "--thin must be from 1 to 1e8");
  require(options.burn_in.value_or(0) >= 0 && options.burn_in <= 1'000'000'000'000,
          "--burn-in must be from 0 to 1e12");
  require(options.particles.value_or(1) >= 1 && options.particles <= 10'000'000,
          "--particles must be from 1 to 1e7");
  require(options.max_steps.value_or(1) >= 1, "--max-steps must be at least 1");
  require(options.max_calls.value_or(1) >= 1 && options.max_calls <= 1'000'000'000'000'000,
          "--max-calls must be from 1 to 1e15");
  require(options.search.value_or(1) >= 0.1 && options.search <= 1000,
          "--search must be from 0.1 to 1000");
  require(options.max_seconds.value_or(1) > 0, "--max-time must be above 0");
  require(positive(options.call_seconds.value_or(1)), "--call-limit must be above 0");
  require(options.checkpoint_seconds >= 0, "--checkpoint-every must not be negative");
  const Interval init = options.init.value_or(Interval{0, 1});
  require(positive(init.upper - init.lower), "--init must be a finite range with LO below HI");
  if (options.replay) {
    require(std::visit([](auto every) { return every > decltype(every){}; }, options.replay->every),
            "--every must be at least 1");
  }
  require(!options.replay || options.cover.masses.empty(),
          "--masses hold for one target, so they cannot go with a replay");
  validate(options.cover);
}

}  // namespace shingle::engine
