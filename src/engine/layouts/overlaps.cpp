#include "engine/layouts/overlaps.hpp"

#include "cover/refinement.hpp"

namespace shingle::engine {
namespace {

// Effective visits are not whole numbers. Any visit at all gives a mass, though with no error.
constexpr double any_visit = 0.5;

class Overlaps final : public Normaliser {
 public:
  [[nodiscard]] bool needs_overlaps() const override { return true; }

  [[nodiscard]] NormalisingConstants weigh(const Survey& now,
                                           std::span<const cover::Link> links) const override {
    const cover::Grid& grid = now.target().grid();
    NormalisingConstants weighed{.diagnostics = std::vector<PartDiagnostic>(grid.parts())};
    if (grid.parts() == 1) return weighed;
    weighed.missing_links = cover::missing_links(grid, links, cover::visits_for_a_link);
    for (std::size_t k = grid.given_parts(); k < grid.parts(); ++k) {
      if (!grid.is_span(k) || now.ledgers[k].ess() == 0) continue;
      const cover::Link link = cover::weakest_link_within(grid, k, links);
      if (link.visits < cover::visits_for_a_link) weighed.missing_links.push_back(link);
    }
    for (const cover::Link& link : weighed.missing_links)
      weighed.diagnostics[link.from] = PartDiagnostic::weak_link;
    weighed.possible =
        weighed.missing_links.empty() || cover::missing_links(grid, links, any_visit).empty();
    return weighed;
  }
};

}  // namespace

std::unique_ptr<const Normaliser> overlap_normaliser() { return std::make_unique<Overlaps>(); }

}  // namespace shingle::engine
