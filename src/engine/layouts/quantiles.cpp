#include "engine/layouts/quantiles.hpp"

#include "cover/cuts.hpp"
#include "engine/layouts/pilot_run.hpp"
#include "engine/layouts/refining.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// The pilot's samples: in all, and so that each part's mass is right to about a seventh.
constexpr double least_quantile_samples = 1000;
constexpr double samples_per_part = 50;

class QuantileLayout final : public RefiningLayout {
 public:
  using RefiningLayout::RefiningLayout;

  [[nodiscard]] CoverPlan begin(const Target& target, const CoverState& /*before*/) const override {
    static_cast<void>(variables(target.estimands()));  // a wrong name is refused before any work
    return {.parts = NewParts{.pilot = true, .chains = pilot_chains}};
  }

  [[nodiscard]] double pilot_samples() const override {
    return std::max(least_quantile_samples, samples_per_part * real(asked().parts));
  }

  [[nodiscard]] CoverPlan after_pilot(const Survey& now) const override {
    const Target& target = now.target();
    const Points points = pilot_points(now);
    const auto over = variables(target.estimands());
    const auto counts = cover::disperse(asked().parts, over.size());
    std::vector<Axis> axes;
    for (std::size_t a = 0; a < over.size() && counts[a] > 1; ++a) {
      const std::vector<double> values = values_at(target, over[a], 1, points);
      axes.push_back({target.estimands()[over[a]].name,
                      asked().overlap
                          ? cover::quantile_intervals(values, counts[a], *asked().overlap)
                          : cover::basin_intervals(values, counts[a])});
    }
    return {.parts = parts_along(now, std::move(axes), points, false)};
  }

 private:
  [[nodiscard]] std::vector<VariableIndex> variables(const Estimands& estimands) const {
    std::vector<VariableIndex> named;
    named.reserve(asked().over.size());
    for (const std::string& name : asked().over)
      named.push_back(estimands.variable(name, "--cover-over"));
    return named.empty() ? std::vector{VariableIndex{0}} : named;
  }
};

}  // namespace

std::unique_ptr<const Layout> quantile_layout(const Options& options) {
  return std::make_unique<QuantileLayout>(options);
}

}  // namespace shingle::engine
