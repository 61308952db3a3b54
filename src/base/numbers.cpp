#include "base/numbers.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "base/notes.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"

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

/// Other brackets may hold a unit or a factor, which would change the value.
bool is_footnote(std::string_view content) {
  constexpr std::array<std::string_view, 14> words = {
      "a",   "c",        "e",         "f",      "p",           "r",           "est",
      "rev", "estimate", "estimated", "prelim", "preliminary", "provisional", "revised"};
  const bool numbered = !content.empty() && content.size() <= 2 &&
                        content.find_first_not_of("0123456789") == std::string_view::npos;
  const std::string word = fold(content);
  return numbered || word.starts_with("note") || std::ranges::count(words, word) > 0;
}

}  // namespace

NumberReadings read_number(std::string_view text) {
  if (text.size() > 100) return {};
  text = without_notes(text, is_footnote);
  for (const std::string_view sign : {"$", "\u20AC", "\u00A3", "\u00A5"}) {
    if (text.starts_with(sign)) text.remove_prefix(sign.size());
    if (text.ends_with(sign)) text.remove_suffix(sign.size());
  }
  std::string plain(trim(text));
  replace_all(plain, "\u2212", "-");
  for (const std::string_view space : {"\u00A0", "\u202F", "'"}) replace_all(plain, space, " ");
  // Only digits of full width are made plain: a raised one is a power or a note.
  if (plain.find("\xEF\xBC") != std::string::npos && plain.find("\xC2") == std::string::npos &&
      plain.find("\xE2") == std::string::npos)
    plain = caseless(plain);
  return {read_with(plain, '.', ','), read_with(plain, ',', '.')};
}

bool is_missing(std::string_view text) {
  constexpr std::array<std::string_view, 12> signs = {
      "", "-", "--", "---", ".", "..", "...", "?", "\\N", "\u2013", "\u2014", "\u2026"};
  constexpr std::array<std::string_view, 7> words = {"na",  "nan", "null",   "none",
                                                     "nat", "nd",  "missing"};
  constexpr std::size_t longest = 9;
  if (text.size() > longest || (!text.empty() && text[0] >= '0' && text[0] <= '9')) return false;
  return std::ranges::count(signs, text) > 0 || std::ranges::count(words, fold(text)) > 0;
}

}  // namespace shingle::io
