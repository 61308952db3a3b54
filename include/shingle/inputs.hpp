// What a model is built from.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <shingle/config.hpp>
#include <shingle/table.hpp>
#include <shingle/types.hpp>

namespace shingle {
namespace detail {

/// What a stored run knows of a file. Not part of the API.
struct Origin {
  /// Set if an update added it: it may repeat rows of earlier files.
  bool overlaps = false;
  /// Those rows, which are left out. They stay out if the earlier ones are corrected.
  std::vector<std::size_t> repeats = {};
  friend bool operator==(const Origin&, const Origin&) = default;
};

}  // namespace detail

/// A data file's name and content. If run() is given no content, rank 0 reads it from the path.
struct DataFile {
  std::string path;
  std::string bytes = {};
  detail::Origin origin = {};
  friend bool operator==(const DataFile&, const DataFile&) = default;
};

/// Everything that the user supplied, for a model that reads its files itself.
struct Inputs {
  /// JSON text, and its name in error messages.
  std::string config_json = "{}";
  std::string config_source = "--config";
  std::vector<DataFile> files = {};
  TableHints hints = {};
  std::optional<Date> until = {};

  [[nodiscard]] Config config() const { return {config_json, config_source}; }
  [[nodiscard]] std::vector<Table> tables() const;
  friend bool operator==(const Inputs&, const Inputs&) = default;
};

/// The rows of all data files as one table, in date order if there is a column `date`. In a replay
/// it holds the rows revealed so far.
class Data {
 public:
  explicit Data(const Inputs& inputs);

  [[nodiscard]] const Config& config() const;
  [[nodiscard]] std::size_t size() const { return size_; }
  /// A missing column or value is an InputError that names the file and line.
  [[nodiscard]] std::vector<double> numbers(std::string_view column) const;
  [[nodiscard]] std::vector<std::string> texts(std::string_view column) const;
  /// Those of its tables.
  [[nodiscard]] std::vector<std::string> remarks() const;
  [[nodiscard]] std::optional<Date> date(std::size_t row) const;
  [[nodiscard]] InputError error(std::size_t row, std::string_view cause) const;

  [[nodiscard]] Data first(std::size_t rows) const;
  /// Whether these rows are those of `earlier`, in the same order, and perhaps more after them.
  [[nodiscard]] bool starts_with(const Data& earlier) const;
  bool operator==(const Data& other) const { return size_ == other.size_ && starts_with(other); }

 private:
  struct Content;
  std::shared_ptr<const Content> content_;
  std::size_t size_ = 0;
};

}  // namespace shingle
