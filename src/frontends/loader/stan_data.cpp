#include "frontends/loader/stan_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "io/tables/row_keys.hpp"
#include "io/tables/row_lists.hpp"

namespace shingle::loader {
namespace {

using Json = nlohmann::json;

// Stan's reader takes a frame of the stack for each.
constexpr int deepest_stan_data = 64;

/// Calls visit() with the place of each character that stands outside a string.
template <class Visit>
void for_each_bare(std::string_view text, const Visit& visit) {
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') {
      quoted = !quoted;
    } else if (!quoted) {
      visit(i);
    } else if (text[i] == '\\') {
      ++i;
    }
  }
}

/// Stan's JSON may have NaN, Inf and Infinity, for which some numbers stand in.
Json parsed(std::string_view text) {
  std::string plain(text);
  for_each_bare(text, [&](std::size_t i) {
    for (const auto& [word, number] :
         {std::pair<std::string_view, std::string_view>{"Infinity", "9e99    "},
          {"Inf", "9e9"},
          {"NaN", "8e9"}}) {
      if (plain[i] == word[0] && text.substr(i).starts_with(word))
        plain.replace(i, word.size(), number);
    }
  });
  return Json::parse(plain, nullptr, false);
}

double largest_in(const Json& value) {
  double largest = value.is_number() ? value.get<double>() : 0;
  if (value.is_structured()) {
    for (const Json& item : value) largest = std::max(largest, largest_in(item));
  }
  return largest;
}

/// Whether it has grown only at its ends, in any dimension.
bool begins_with(const Json& later, const Json& earlier) {
  if (!earlier.is_array() || !later.is_array()) return later == earlier;
  return later.size() >= earlier.size() &&
         std::equal(earlier.begin(), earlier.end(), later.begin(),
                    [](const Json& was, const Json& is) { return begins_with(is, was); });
}

std::uint64_t hash_of(const Json& value) {
  if (value.is_number()) return std::hash<double>()(value.get<double>());
  if (!value.is_structured()) return std::hash<Json>()(value);
  std::uint64_t hash = 0;
  for (const Json& item : value) hash = io::joined(hash, hash_of(item));
  return hash;
}

io::RowIds rows_of(const Json& data, const std::vector<std::string>& columns) {
  std::size_t length = SIZE_MAX;
  for (const std::string& name : columns) length = std::min(length, data[name].size());
  io::RowIds ids(length);
  for (const std::string& name : columns) {
    const Json& column = data[name];
    for (std::size_t row = 0; row < length; ++row)
      ids[row] = io::joined(ids[row], hash_of(column[row]));
  }
  return ids;
}

}  // namespace

std::string stan_data(const DataFile& file) {
  std::string text(io::trim(io::to_utf8(file.bytes, file.path)));
  // BridgeStan would take other text for a path.
  if (!text.starts_with('{') || !text.ends_with('}')) {
    throw InputError(file.path +
                     ": Stan data are one JSON object. CmdStanR and CmdStanPy write that with "
                     "write_stan_json");
  }
  int depth = 0;
  for_each_bare(text, [&](std::size_t i) {
    depth += text[i] == '{' || text[i] == '[' ? 1 : text[i] == '}' || text[i] == ']' ? -1 : 0;
    if (depth > deepest_stan_data)
      throw InputError(fmt::format("{}: nested more than {} deep", file.path, deepest_stan_data));
  });
  return text;
}

detail::Loss stan_loss(std::string_view earlier, std::string_view later) {
  const Json before = parsed(earlier);
  const Json after = parsed(later);
  if (!before.is_object() || !after.is_object()) return {.altered = true};
  detail::Loss loss;
  // The sizes before and after, of the arrays and of the groups that they index.
  std::set<std::pair<double, double>> growths;
  std::map<std::size_t, std::vector<std::string>> tables;
  std::map<std::size_t, bool> changed_tables;
  std::set<std::size_t> dropped;
  std::vector<std::pair<double, double>> rises;
  for (const auto& [name, was] : before.items()) {
    const Json none;
    const Json& is = after.contains(name) ? after[name] : none;
    if (was.is_array() && is.is_array()) {
      tables[was.size()].push_back(name);
      if (is == was) continue;
      changed_tables[was.size()] |= !begins_with(is, was);
      growths.insert({{was.size(), is.size()}, {largest_in(was), largest_in(is)}});
      // A wider row may hold a new covariate as well as a new observation.
      loss.altered = loss.altered || (!was.empty() && !is.empty() && is[0] != was[0]);
    } else if (was.is_array()) {
      dropped.insert(was.size());
    } else if (was.is_number() && is.is_number() && is > was) {
      rises.emplace_back(was.get<double>(), is.get<double>());
    } else {
      loss.altered = loss.altered || is != was;
    }
  }
  loss.altered = loss.altered || !dropped.empty() || after.size() != before.size();
  for (const std::size_t length : dropped) {
    // Or else it was one column of a table that stays.
    if (!tables.contains(length)) loss = {loss.rows + length, loss.of + length, true};
  }
  for (const auto& rise : rises) loss.altered = loss.altered || !growths.contains(rise);
  for (const auto& [length, rewritten] : changed_tables) {
    loss.of += length;
    if (!rewritten) continue;
    loss.rows += io::rows_lost(rows_of(before, tables[length]), rows_of(after, tables[length]));
    loss.altered = true;
  }
  return loss;
}

}  // namespace shingle::loader
