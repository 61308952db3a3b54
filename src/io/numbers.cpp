#include "io/numbers.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "io/text.hpp"

namespace shingle::io {
namespace {

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
}

std::optional<double> read_with(std::string text, char decimal, char grouping) {
  std::ranges::replace(text, grouping, ' ');
  const std::size_t whole_end = std::min(text.find(decimal), text.size());
  if (text.find(' ') != std::string::npos) {
    const std::size_t first = std::min(text.find_first_not_of("+-"), whole_end);
    const auto groups = split(std::string_view(text).substr(first, whole_end - first), ' ');
    const bool grouped = !groups[0].empty() && groups[0].size() <= 3 && groups[0][0] != '0' &&
                         std::all_of(groups.begin() + 1, groups.end(),
                                     [](std::string_view group) { return group.size() == 3; });
    if (!grouped || text.find(' ', whole_end) != std::string::npos) return {};
    std::erase(text, ' ');
  }
  std::ranges::replace(text, decimal, '.');
  const auto value = to_number(text);
  return value && std::isfinite(*value) ? value : std::nullopt;
}

}  // namespace

NumberReadings read_number(std::string_view text) {
  if (text.size() > 100) return {};
  for (const std::string_view sign : {"$", "\u20AC", "\u00A3", "\u00A5"}) {
    if (text.starts_with(sign)) text.remove_prefix(sign.size());
    if (text.ends_with(sign)) text.remove_suffix(sign.size());
  }
  std::string plain(trim(text));
  replace_all(plain, "\u2212", "-");
  for (const std::string_view space : {"\u00A0", "\u202F", "'"}) replace_all(plain, space, " ");
  return {read_with(plain, '.', ','), read_with(plain, ',', '.')};
}

bool is_missing(std::string_view text) {
  constexpr std::array<std::string_view, 4> marks = {"na", "nan", "null", "none"};
  return text.empty() || text == "-" ||
         (text.size() <= 4 && std::ranges::count(marks, fold(text)) > 0);
}

}  // namespace shingle::io
