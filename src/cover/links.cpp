#include "cover/links.hpp"

#include <algorithm>
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/strong_components.hpp>
#include <map>

#include "stats/numeric.hpp"

namespace shingle::cover {

std::vector<Link> visited_links(const Grid& grid, std::span<const Tally> tallies) {
  struct Seen {
    double weight = 0;
    double visit_squares = 0;
  };
  std::vector<Link> links;
  for (std::size_t from = 0; from < tallies.size(); ++from) {
    std::map<std::size_t, Seen> others;
    for (const CellTally& cell : tallies[from]) {
      for (const std::size_t to : grid.members(cell.cell)) {
        if (to == from) continue;
        others[to].weight += cell.weight;
        others[to].visit_squares += cell.visit_squares;
      }
    }
    const double total = total_weight(tallies[from]);
    for (const auto& [to, seen] : others) {
      const double visits = seen.visit_squares > 0 ? square(seen.weight) / seen.visit_squares : 1;
      links.push_back({from, to, seen.weight / total, visits});
    }
  }
  return links;
}

std::vector<Link> missing_links(const Grid& grid, std::span<const Link> visited,
                                double least_visits) {
  boost::adjacency_list<> graph(grid.parts());
  std::map<std::pair<std::size_t, std::size_t>, Link> known;
  for (const Link& link : visited) {
    known[{link.from, link.to}] = link;
    if (link.visits >= least_visits) add_edge(link.from, link.to, graph);
  }
  std::vector<std::size_t> group(grid.parts());
  if (strong_components(graph, group.data()) == 1) return {};

  std::vector<Link> missing;
  for (std::size_t from = 0; from < grid.parts(); ++from) {
    for (std::size_t to = 0; to < grid.parts(); ++to) {
      if (group[from] == group[to] || !grid.touch(from, to)) continue;
      const Link link = known.try_emplace({from, to}, Link{from, to}).first->second;
      if (link.visits < least_visits) missing.push_back(link);
    }
  }
  return missing;
}

}  // namespace shingle::cover
