#include "cover/links.hpp"

#include <algorithm>
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/breadth_first_search.hpp>
#include <boost/graph/strong_components.hpp>
#include <map>
#include <set>

#include "math/stats/numeric.hpp"

namespace shingle::cover {
namespace {

using Graph = boost::adjacency_list<>;

/// Whether `middle` is a smaller part of `from` that holds all of its overlap with `to`.
bool lies_between(const Grid& grid, std::size_t from, std::size_t middle, std::size_t to) {
  const Box outer = grid.box(from);
  const Box box = grid.box(middle);
  Box shared = grid.box(to);
  for (std::size_t a = 0; a < shared.size(); ++a) {
    shared[a] = {std::max(shared[a].lower, outer[a].lower),
                 std::min(shared[a].upper, outer[a].upper)};
  }
  return box != outer && box != shared && encloses(outer, box) && encloses(box, shared);
}

}  // namespace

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
  Graph graph(grid.parts());
  std::map<std::pair<std::size_t, std::size_t>, Link> known;
  // An added part shares all its samples with given ones, so without links it has none.
  std::set<std::size_t> sampled;
  for (std::size_t k = 0; k < grid.given_parts(); ++k) sampled.insert(k);
  for (const Link& link : visited) {
    known[{link.from, link.to}] = link;
    sampled.insert(link.from);
    if (link.visits >= least_visits) add_edge(link.from, link.to, graph);
  }
  std::vector<std::size_t> group(grid.parts());
  strong_components(graph, group.data());
  if (std::ranges::all_of(sampled, [&](std::size_t k) { return group[k] == group[0]; })) return {};

  std::vector<Link> missing;
  for (const std::size_t from : sampled) {
    std::vector<boost::default_color_type> colours(grid.parts());
    boost::breadth_first_search(graph, from, boost::color_map(colours.data()));
    for (const std::size_t to : sampled) {
      if (colours[to] != boost::white_color || !grid.touch(from, to)) continue;
      const auto leads_there = [&](std::size_t k) { return lies_between(grid, from, k, to); };
      if (std::none_of(sampled.lower_bound(grid.given_parts()), sampled.end(), leads_there))
        missing.push_back(known.try_emplace({from, to}, Link{from, to}).first->second);
    }
  }
  return missing;
}

}  // namespace shingle::cover
