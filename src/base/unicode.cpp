#include "base/unicode.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

namespace shingle::io {
namespace {

// utf8proc orders a letter's accents in quadratic time. No name has a longer stretch of text that
// is not ASCII, so such a one is left as it is.
constexpr std::size_t longest_stretch = 1024;

bool is_plain(char c) { return static_cast<unsigned char>(c) < 0x80; }

void append_mapped(std::string& to, std::string_view text, int options) {
  utf8proc_uint8_t* made = nullptr;
  const utf8proc_ssize_t size =
      text.size() > longest_stretch
          ? -1
          : utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text),
                         &made, static_cast<utf8proc_option_t>(options));
  const std::unique_ptr<void, void (*)(void*)> owned(made, std::free);
  to += size < 0 ? text
                 : std::string_view(reinterpret_cast<char*>(made), static_cast<std::size_t>(size));
}

/// Maps each stretch that is not ASCII, with the letter before it, which an accent may belong to.
std::string mapped(std::string_view text, int options) {
  std::string all;
  all.reserve(text.size());
  for (auto at = text.begin(); at != text.end();) {
    auto first = std::find_if_not(at, text.end(), is_plain);
    const auto last = std::find_if(first, text.end(), is_plain);
    if (first != at && first != last) --first;
    all.append(at, first);
    if (first != last)
      append_mapped(all, {first, last}, UTF8PROC_STABLE | UTF8PROC_COMPOSE | options);
    at = last;
  }
  return all;
}

}  // namespace

bool is_ascii(std::string_view text) { return std::ranges::all_of(text, is_plain); }

std::string composed(std::string text) {
  return is_ascii(text) ? std::move(text) : mapped(text, 0);
}

std::string caseless(std::string_view text) {
  std::string folded = mapped(text, UTF8PROC_COMPAT | UTF8PROC_CASEFOLD | UTF8PROC_IGNORE);
  for (char& c : folded) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return folded;
}

}  // namespace shingle::io
