#include "export/netcdf.hpp"

#include <fmt/format.h>
#include <netcdf.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>
#include <utility>

#include "io/files.hpp"
#include "io/text.hpp"
#include "report/summary.hpp"

namespace shingle::exports {
namespace {

using Labels = std::vector<std::string>;

struct Array {
  std::string name;
  /// The labels along each of its own dimensions; none for a scalar.
  std::vector<Labels> axes;
  /// Its columns among the draws, the last index running fastest.
  std::vector<std::size_t> columns;
};

bool is_index(std::string_view label) {
  return !label.empty() && label.size() < 10 &&
         label.find_first_not_of("0123456789") == std::string_view::npos;
}

/// Numbers are split at their commas. Other text, such as a team's name, is one label.
std::pair<std::string, Labels> split_name(const std::string& name) {
  const std::size_t open = name.find('[');
  if (open == 0 || open == std::string::npos || !name.ends_with(']')) return {name, {}};
  const std::string inside = name.substr(open + 1, name.size() - open - 2);
  const auto pieces = io::split(inside, ',');
  return {name.substr(0, open), std::ranges::all_of(pieces, is_index)
                                    ? Labels(pieces.begin(), pieces.end())
                                    : Labels{inside}};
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

void check(int code) {
  if (code != NC_NOERR) throw std::runtime_error(nc_strerror(code));
}

/// One group of the file, whose variables all start with the dimensions chain and draw.
class Group {
 public:
  Group(int file, const char* name, const Layout& layout) {
    check(nc_def_grp(file, name, &id_));
    for (const auto& [axis, size] :
         {std::pair("chain", layout.chains), std::pair("draw", layout.length())}) {
      std::vector<int> indices(size);
      std::iota(indices.begin(), indices.end(), 0);
      shared_.push_back(add_axis(axis, NC_INT, size, indices.data()));
    }
  }

  void note(const char* key, const std::string& value) const {
    check(nc_put_att_text(id_, NC_GLOBAL, key, value.size(), value.c_str()));
  }

  void add(const Array& array, const std::vector<double>& values) {
    std::vector<int> dimensions = shared_;
    for (std::size_t a = 0; a < array.axes.size(); ++a) {
      std::vector<int> numbers;
      std::vector<const char*> texts;
      for (const std::string& label : array.axes[a]) {
        texts.push_back(label.c_str());
        if (is_index(label)) numbers.push_back(std::stoi(label));
      }
      const std::string name = fmt::format("{}_dim_{}", array.name, a);
      dimensions.push_back(numbers.size() == texts.size()
                               ? add_axis(name, NC_INT, numbers.size(), numbers.data())
                               : add_axis(name, NC_STRING, texts.size(), texts.data()));
    }
    put(free_name(array.name), NC_DOUBLE, dimensions, values.data());
  }

 private:
  /// As near to `name` as netCDF allows, and not yet used.
  std::string free_name(std::string name) {
    std::ranges::replace_if(
        name, [](unsigned char c) { return c == '/' || c <= ' '; }, '_');
    if (std::ispunct(static_cast<unsigned char>(name[0])) != 0) name.insert(0, 1, '_');
    while (!used_.insert(name).second) name += '_';
    return name;
  }

  int add_axis(const std::string& wanted, nc_type type, std::size_t size, const void* labels) {
    const std::string name = free_name(wanted);
    int dimension = 0;
    check(nc_def_dim(id_, name.c_str(), size, &dimension));
    put(name, type, {dimension}, labels);
    return dimension;
  }

  void put(const std::string& name, nc_type type, const std::vector<int>& dimensions,
           const void* values) const {
    int variable = 0;
    check(nc_def_var(id_, name.c_str(), type, static_cast<int>(dimensions.size()),
                     dimensions.data(), &variable));
    check(nc_put_var(id_, variable, values));
  }

  int id_ = 0;
  std::vector<int> shared_;
  std::set<std::string> used_;
};

void fill(int file, const Result& result, const Layout& layout) {
  Group posterior(file, "posterior", layout);
  posterior.note("inference_library", "shingle");
  posterior.note("status", std::string(report::name_of(result.status)));
  std::vector<double> values;
  for (const Array& array : arrays_of(result.draws.names)) {
    values.clear();
    for (const std::size_t draw : layout.draws) {
      for (const std::size_t column : array.columns)
        values.push_back(result.draws.row(draw)[column]);
    }
    posterior.add(array, values);
  }
  if (!layout.weighted) return;
  values.clear();
  for (const std::size_t draw : layout.draws)
    values.push_back(std::log(result.draws.weights[draw]));
  Group(file, "sample_stats", layout).add({"log_weight", {}, {}}, values);
}

}  // namespace

void write_netcdf(const std::filesystem::path& path, const Result& result, const Layout& layout) {
  // An absolute path cannot be taken for a URL.
  io::replace_file_by(std::filesystem::absolute(path), [&](const std::filesystem::path& draft) {
    int file = -1;
    try {
      check(nc_create(draft.c_str(), NC_NETCDF4 | NC_CLOBBER, &file));
      fill(file, result, layout);
      check(nc_close(std::exchange(file, -1)));
    } catch (const std::runtime_error& failure) {
      if (file >= 0) nc_abort(file);

      throw std::runtime_error(fmt::format("cannot write {}: {}", path.string(), failure.what()));
    }
  });
}

}  // namespace shingle::exports
