#include "cover/tally.hpp"

#include <algorithm>

namespace shingle::cover {

void add(Tally& total, const Tally& more) {
  for (const CellTally& cell : more) {
    const auto place = std::ranges::lower_bound(total, cell.cell, {}, &CellTally::cell);
    if (place == total.end() || place->cell != cell.cell) {
      total.insert(place, cell);
      continue;
    }
    const double share = cell.weight / (place->weight + cell.weight);
    for (std::size_t q = 0; q < cell.means.size(); ++q) {
      const double gap = cell.means[q] - place->means[q];
      place->means[q] += share * gap;
      if (q < cell.spreads.size()) {
        place->spreads[q] += cell.spreads[q] + place->weight * share * gap * gap;
      }
    }
    place->weight += cell.weight;
    place->visit_squares += cell.visit_squares;
  }
}

double total_weight(const Tally& tally) {
  double total = 0;
  for (const CellTally& cell : tally) total += cell.weight;
  return total;
}

}  // namespace shingle::cover
