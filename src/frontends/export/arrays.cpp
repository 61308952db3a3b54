#include "frontends/export/arrays.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "base/text.hpp"

namespace shingle::exports {
namespace {

/// Numbers are split at their commas, and gathered from all the brackets of a name such as
/// a[1]:2[3], which is Stan's for an array in an array of tuples. Other text, such as a team's
/// name, is one label.
std::pair<std::string, Labels> split_name(const std::string& name) {
  const std::size_t open = name.find('[');
  if (open == 0 || open == std::string::npos) return {name, {}};
  std::pair<std::string, Labels> split{name.substr(0, open), {}};
  bool numbered = true;
  for (const std::string_view group : io::split(std::string_view(name).substr(open + 1), '[')) {
    const std::size_t close = group.find(']');
    const auto indices = io::split(group.substr(0, close), ',');
    numbered =
        numbered && close != std::string_view::npos && std::ranges::all_of(indices, is_index);
    split.first += group.substr(close + 1);
    split.second.insert(split.second.end(), indices.begin(), indices.end());
  }
  if (numbered) return split;
  if (!name.ends_with(']')) return {name, {}};
  return {name.substr(0, open), {name.substr(open + 1, name.size() - open - 2)}};
}

/// Empty unless the elements fill a grid.
std::optional<Array> as_grid(const std::string& name,
                             const std::vector<std::pair<Labels, std::size_t>>& elements) {
  Array array{name, std::vector<Labels>(elements[0].first.size()),
              std::vector<std::size_t>(elements.size())};
  std::vector<std::map<std::string, std::size_t>> places(array.axes.size());
  for (const auto& [labels, column] : elements) {
    if (labels.size() != places.size()) return {};
    for (std::size_t a = 0; a < labels.size(); ++a) {
      if (places[a].emplace(labels[a], places[a].size()).second) array.axes[a].push_back(labels[a]);
    }
  }
  std::size_t cells = 1;
  for (const Labels& axis : array.axes) cells = std::min(cells * axis.size(), elements.size() + 1);
  if (cells != elements.size()) return {};
  for (const auto& [labels, column] : elements) {
    std::size_t cell = 0;
    for (std::size_t a = 0; a < labels.size(); ++a)
      cell = cell * places[a].size() + places[a][labels[a]];
    array.columns[cell] = column;
  }
  return array;
}

}  // namespace

bool is_index(std::string_view label) {
  return !label.empty() && label.size() < 10 &&
         label.find_first_not_of("0123456789") == std::string_view::npos;
}

std::vector<Array> arrays_of(const Labels& names) {
  Labels order;
  std::map<std::string, std::vector<std::pair<Labels, std::size_t>>> groups;
  for (std::size_t q = 0; q < names.size(); ++q) {
    auto [base, labels] = split_name(names[q]);
    if (!groups.contains(base)) order.push_back(base);
    groups[base].emplace_back(std::move(labels), q);
  }
  std::vector<Array> arrays;
  for (const std::string& base : order) {
    if (auto grid = as_grid(base, groups[base])) {
      arrays.push_back(std::move(*grid));
      continue;
    }
    for (const auto& [labels, column] : groups[base])
      arrays.push_back({names[column], {}, {column}});
  }
  return arrays;
}

}  // namespace shingle::exports
