#include "base/encoding.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <memory>
#include <optional>

#include <shingle/types.hpp>

#include "base/unicode.hpp"

namespace shingle::io {
namespace {

/// Converts from one encoding to UTF-8.
class Converter {
 public:
  explicit Converter(const char* from) {
    iconv_t handle = iconv_open("UTF-8", from);
    if (reinterpret_cast<std::intptr_t>(handle) == -1) {
      throw std::runtime_error(fmt::format("this system's iconv cannot read {}", from));
    }
    handle_.reset(handle);
  }

  /// Nothing if the bytes are not valid in the encoding.
  [[nodiscard]] std::optional<std::string> convert(std::string_view bytes) const {
    std::string text(3 * bytes.size(), '\0');
    char* in = const_cast<char*>(bytes.data());  // iconv only reads through it
    char* out = text.data();
    std::size_t in_left = bytes.size();
    std::size_t out_left = text.size();
    iconv(handle_.get(), &in, &in_left, &out, &out_left);
    if (in_left > 0) return {};
    text.resize(text.size() - out_left);
    return text;
  }

 private:
  std::unique_ptr<void, int (*)(iconv_t)> handle_{nullptr, iconv_close};
};

/// Without a mark, UTF-16 shows in the zero half of its first characters.
const char* utf16_flavour(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() < 4) return nullptr;
  if (bytes[0] != 0 && bytes[1] == 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0) return "UTF-16BE";
  return nullptr;
}

/// Line by line, since a file that was appended to by two programs can hold both encodings.
std::string from_single_bytes(std::string_view bytes, const std::string& path) {
  const Converter utf8("UTF-8");
  const Converter windows("WINDOWS-1252");
  std::string text;
  for (std::size_t number = 1; !bytes.empty(); ++number) {
    const std::string_view line = bytes.substr(0, std::min(bytes.find('\n'), bytes.size()) + 1);
    bytes.remove_prefix(line.size());
    auto converted = utf8.convert(line);
    if (!converted) converted = windows.convert(line);
    if (!converted) {
      throw InputError(fmt::format(
          "{}:{}: the text is not UTF-8, UTF-16 or Windows-1252; save it as UTF-8", path, number));
    }
    text += *converted;
  }
  return text;
}

}  // namespace

std::string to_utf8(std::string_view bytes, const std::string& path) {
  const auto refuse_nul = [&](std::string_view content) {
    const std::size_t at = content.find('\0');
    if (at == std::string_view::npos) return;
    throw InputError(
        fmt::format("{}:{}: there is a NUL byte, so this is not a text file; from a spreadsheet, "
                    "save it as CSV",
                    path, 1 + std::ranges::count(content.substr(0, at), '\n')));
  };
  std::string text;
  if (const char* flavour = utf16_flavour(bytes)) {
    auto converted = Converter(flavour).convert(bytes);
    if (!converted) throw InputError(path + ": the UTF-16 text is damaged or cut short");
    text = std::move(*converted);
    refuse_nul(text);
  } else {
    refuse_nul(bytes);
    text = is_ascii(bytes) ? std::string(bytes) : from_single_bytes(bytes, path);
  }
  std::size_t marks = 0;
  while (std::string_view(text).substr(marks).starts_with("\xEF\xBB\xBF")) marks += 3;
  text.erase(0, marks);
  if (text.ends_with('\x1A')) text.pop_back();  // the end-of-file mark of DOS
  return text;
}

}  // namespace shingle::io
