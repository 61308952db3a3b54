#include <shingle/config.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/encoding.hpp"
#include "base/text.hpp"

namespace shingle {
namespace {

using Json = nlohmann::json;

constexpr int deepest_nesting = 64;

bool is_list(const Json& value) {
  return value.is_array() &&
         std::ranges::all_of(value, [](const Json& item) { return item.is_number(); });
}

bool is_matrix(const Json& value) {
  return value.is_array() && std::ranges::all_of(value, [&](const Json& row) {
           return is_list(row) && row.size() == value.front().size();
         });
}

}  // namespace

struct Config::Content {
  std::string source;
  Json object;

  [[nodiscard]] const Json& at(std::string_view key) const {
    const auto found = object.find(key);
    if (found == object.end()) {
      throw InputError(fmt::format("{}: the key {} is missing", source, io::quote(key)));
    }
    return *found;
  }
};

Config::Config(std::string_view json, std::string source) {
  const auto limit_depth = [&](int depth, Json::parse_event_t /*event*/, const Json& /*value*/) {
    if (depth > deepest_nesting) {
      throw InputError(fmt::format("{}: nested more than {} deep", source, deepest_nesting));
    }
    return true;
  };
  Json object;
  try {
    object = Json::parse(io::to_utf8(json, source), limit_depth);
  } catch (const Json::exception& failure) {
    const std::string_view cause = failure.what();  // it starts with the library's own error code
    throw InputError(fmt::format("{}: {}", source, cause.substr(cause.find(' ') + 1)));
  }
  if (!object.is_object()) throw InputError(source + ": expected a JSON object, {\"key\": ...}");
  content_ = std::make_shared<const Content>(Content{std::move(source), std::move(object)});
}

bool Config::has(std::string_view key) const { return content_->object.contains(key); }

double Config::number(std::string_view key) const {
  const Json& value = content_->at(key);
  if (!value.is_number()) throw error(key, "must be a number");
  return value.get<double>();
}

double Config::number(std::string_view key, double fallback) const {
  return has(key) ? number(key) : fallback;
}

std::vector<double> Config::numbers(std::string_view key) const {
  const Json& value = content_->at(key);
  if (!is_list(value)) throw error(key, "must be a list of numbers");
  return value.get<std::vector<double>>();
}

Config::Matrix Config::matrix(std::string_view key) const {
  const Json& value = content_->at(key);
  if (!is_matrix(value)) throw error(key, "must be a list of rows of numbers, all of one length");
  return value.get<Matrix>();
}

std::vector<Config::Matrix> Config::matrices(std::string_view key) const {
  const Json& value = content_->at(key);
  if (!value.is_array() || !std::ranges::all_of(value, is_matrix)) {
    throw error(key, "must be a list of matrices, each a list of rows");
  }
  return value.get<std::vector<Matrix>>();
}

void Config::allow_only(const std::vector<std::string>& keys) const {
  for (const auto& item : content_->object.items()) {
    if (std::ranges::count(keys, item.key()) == 0) {
      throw error(item.key(), "is not a key of this model" + io::suggest(item.key(), keys));
    }
  }
}

InputError Config::error(std::string_view key, std::string_view cause) const {
  return InputError{fmt::format("{}: {} {}", content_->source, io::quote(key), cause)};
}

}  // namespace shingle
