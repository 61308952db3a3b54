// Small jobs on UTF-8 text.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shingle::io {

/// Strips spaces, tabs, line ends and no-break spaces.
[[nodiscard]] std::string_view trim(std::string_view text);

/// Lower case, without ASCII spaces and punctuation: the form in which names are compared.
[[nodiscard]] std::string fold(std::string_view text);

[[nodiscard]] std::vector<std::string_view> split(std::string_view text, char separator);

[[nodiscard]] constexpr bool continues_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U;
}

/// The number of characters, for lining up columns.
[[nodiscard]] std::size_t width(std::string_view text);

/// In quotes for a message: cut if long, and with control characters replaced.
[[nodiscard]] std::string quote(std::string_view text);

/// The whole text as a number in C's notation, infinities included.
[[nodiscard]] std::optional<double> to_number(std::string_view text);

/// "; did you mean 'x'?" if one of `known` is close to `name`, else a short list of them.
[[nodiscard]] std::string suggest(std::string_view name, const std::vector<std::string>& known);

}  // namespace shingle::io
