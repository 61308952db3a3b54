#include "models/seven_state.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "models/step_kernel.hpp"

namespace shingle::models {
namespace {

std::size_t index_of(double state) { return static_cast<std::size_t>(state) - 1; }

}  // namespace

SevenState::SevenState(const Config& config) {
  config.allow_only({"a"});
  const double a = config.number("a", 0.003);
  if (a < 1e-100 || a > 0.5) throw config.error("a", "must be from 1e-100 to 0.5");
  const double third = 1.0 / 3;
  const double rest = 1 - a;
  moves_ = {{{third, third, third, 0, 0, 0, 0},
             {third, third, third, 0, 0, 0, 0},
             {rest / 3, rest / 3, rest / 3, a, 0, 0, 0},
             {0, 0, rest / 2, rest / 2, a, 0, 0},
             {0, 0, 0, a, rest / 3, rest / 3, rest / 3},
             {0, 0, 0, 0, third, third, third},
             {0, 0, 0, 0, a, a, 1 - 2 * a}}};
  // The chain is reversible, so detailed balance between neighbours gives its law.
  Row mass{1};
  for (std::size_t i = 1; i < states; ++i)
    mass[i] = mass[i - 1] * moves_[i - 1][i] / moves_[i][i - 1];
  const double total = std::reduce(mass.begin(), mass.end());
  std::ranges::transform(mass, log_mass_.begin(), [&](double m) { return std::log(m / total); });
}

std::vector<Parameter> SevenState::parameters() {
  return {{.name = "x[1]", .range = {1, states}, .integer = true, .role = Role::shown}};
}

double SevenState::log_density(View x) const {
  return Interval{1, states}.contains(x[0]) ? log_mass_[index_of(x[0])] : -infinity;
}

std::vector<Outcome> SevenState::outcomes() {
  Outcome state;
  for (std::size_t i = 1; i <= states; ++i)
    state.alternatives.push_back("state[" + std::to_string(i) + "]");
  return {state};
}

void SevenState::simulate(View x, std::span<std::uint16_t> outcomes, Rng& /*rng*/) {
  std::ranges::transform(x, outcomes.begin(),
                         [](double state) { return static_cast<std::uint16_t>(index_of(state)); });
}

std::vector<KernelChoice> SevenState::kernels() const {
  // Even draws meet the overlap as often as any state, however small its mass.
  const auto importance = [this](const Part& part, MutableView x, Rng& rng) {
    const Interval range = part.range(0);
    x[0] = range.lower + std::floor(rng.uniform() * (range.upper - range.lower + 1));
    return Step{.log_weight = log_density(x)};
  };
  const auto paper = [this](const Part& /*part*/, MutableView x, Rng& rng) {
    double left = rng.uniform();
    const Row& row = moves_[index_of(x[0])];
    for (std::size_t to = 0; to < states; ++to) {
      if (left -= row[to]; left >= 0) continue;
      x[0] = static_cast<double>(to + 1);
      break;
    }
    return Step{};
  };
  return {stateless("importance", importance), stateless("paper", paper)};
}

}  // namespace shingle::models
