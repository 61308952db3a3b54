#include "frontends/export/netcdf.hpp"

#include <fmt/format.h>
#include <netcdf.h>
#include <netcdf_mem.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <memory>
#include <numeric>
#include <set>
#include <utility>

#include "base/files.hpp"
#include "frontends/export/arrays.hpp"
#include "io/summary/summary.hpp"

namespace shingle::exports {
namespace {

constexpr const char* maker_key = "inference_library";
constexpr const char* maker = "shingle";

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

  /// netCDF has no type for them, so xarray is told by an attribute.
  void add_flags(const std::string& name, const std::vector<std::int8_t>& flags) {
    const int variable = put(free_name(name), NC_BYTE, shared_, flags.data());
    check(nc_put_att_text(id_, variable, "dtype", 4, "bool"));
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

  int put(const std::string& name, nc_type type, const std::vector<int>& dimensions,
          const void* values) const {
    int variable = 0;
    check(nc_def_var(id_, name.c_str(), type, static_cast<int>(dimensions.size()),
                     dimensions.data(), &variable));
    check(nc_put_var(id_, variable, values));
    return variable;
  }

  int id_ = 0;
  std::vector<int> shared_;
  std::set<std::string> used_;
};

void fill(int file, const Result& result, const Layout& layout) {
  Group posterior(file, "posterior", layout);
  posterior.note(maker_key, maker);
  posterior.note("status", std::string(report::name_of(result.status)));
  std::vector<double> values;
  for (const Array& array : arrays_of(result.draws.names)) {
    values.clear();
    values.reserve(layout.draws.size() * array.columns.size());
    for (const std::size_t draw : layout.draws) {
      for (const std::size_t column : array.columns)
        values.push_back(result.draws.row(draw)[column]);
    }
    posterior.add(array, values);
    if (array.name == pointwise_name) Group(file, "log_likelihood", layout).add(array, values);
  }
  Group statistics(file, "sample_stats", layout);
  statistics.add_flags("diverging", divergences_in(layout, result.draws));
  if (!layout.weighted) return;
  values.clear();
  for (const std::size_t draw : layout.draws)
    values.push_back(std::log(result.draws.weights[draw]));
  statistics.add({"log_weight", {}, {}}, values);
}

}  // namespace

bool is_own_netcdf(const std::filesystem::path& path) {
  int file = -1;
  if (nc_open(std::filesystem::absolute(path).c_str(), NC_NOWRITE, &file) != NC_NOERR) return false;
  std::string found(std::strlen(maker), 0);
  int group = 0;
  std::size_t length = 0;
  const bool read = nc_inq_grp_ncid(file, "posterior", &group) == NC_NOERR &&
                    nc_inq_attlen(group, NC_GLOBAL, maker_key, &length) == NC_NOERR &&
                    length == found.size() &&
                    nc_get_att_text(group, NC_GLOBAL, maker_key, found.data()) == NC_NOERR;
  nc_close(file);
  return read && found == maker;
}

void write_netcdf(const std::filesystem::path& path, const Result& result, const Layout& layout) {
  // HDF5 does not survive a write that fails, so it is given no file to write to.
  int file = -1;
  NC_memio image{};
  try {
    check(nc_create_mem("draws.nc", NC_NETCDF4, 0, &file));
    fill(file, result, layout);
    check(nc_close_memio(file, &image));
  } catch (const std::runtime_error& failure) {
    throw std::runtime_error(fmt::format("cannot write {}: {}", path.string(), failure.what()));
  }
  const std::unique_ptr<void, void (*)(void*)> owned(image.memory, std::free);
  io::replace_file(path, {static_cast<const char*>(image.memory), image.size});
}

}  // namespace shingle::exports
