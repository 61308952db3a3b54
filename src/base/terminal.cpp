#include "base/terminal.hpp"

#include <utf8proc.h>

#include <cstdio>

namespace shingle::io {

std::string printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    utf8proc_int32_t code = 0;
    const utf8proc_ssize_t read = utf8proc_iterate(
        reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &code);
    const std::size_t size = read > 0 ? static_cast<std::size_t>(read) : 1;
    const bool control = utf8proc_category(code) == UTF8PROC_CATEGORY_CC;
    shown += read < 0 || (control && code != '\n' && code != '\t') ? "?" : text.substr(0, size);
    text.remove_prefix(size);
  }
  return shown;
}

void tell(std::string_view message) {
  static_cast<void>(std::fputs(("shingle: " + printable(message) + '\n').c_str(), stderr));
}

}  // namespace shingle::io
