#include "engine/layouts/grid.hpp"

#include "engine/layouts/refining.hpp"

namespace shingle::engine {
namespace {

class GridLayout final : public RefiningLayout {
 public:
  using RefiningLayout::RefiningLayout;

  void check(const Target& target, bool must_overlap) const override {
    const Estimands& estimands = target.estimands();
    for (const Axis& axis : asked().axes) {
      const Variable& variable = estimands[estimands.variable(axis.name, "--cover")];
      cover::check_axis(axis, variable.range, variable.integer, must_overlap);
    }
  }

  [[nodiscard]] CoverPlan begin(const Target& /*target*/,
                                const CoverState& /*before*/) const override {
    return {.parts = NewParts{{asked().axes}}};
  }
};

}  // namespace

std::unique_ptr<const Layout> grid_layout(const Options& options) {
  return std::make_unique<GridLayout>(options);
}

}  // namespace shingle::engine
