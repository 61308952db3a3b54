// The forms in which texts that look alike are alike. Text that is not UTF-8 stays as it is.
#pragma once

#include <string>
#include <string_view>

namespace shingle::io {

[[nodiscard]] bool is_ascii(std::string_view text);

/// With each accent joined to its letter: NFC.
[[nodiscard]] std::string composed(std::string text);

/// Also in one width and letter case, and without invisible characters: NFKC_Casefold.
[[nodiscard]] std::string caseless(std::string_view text);

}  // namespace shingle::io
