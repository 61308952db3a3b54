#pragma once

#include <string>
#include <string_view>

namespace shingle::io {

/// A file's text as UTF-8 with no byte-order mark. Reads UTF-8 and UTF-16, and takes any line that
/// is not valid UTF-8 for Windows-1252. A binary file is an InputError that names `path`.
/// No detector does this job: ICU's and uchardet take many a small table in Windows-1252 for
/// another encoding, and would change its names in silence.
[[nodiscard]] std::string to_utf8(std::string_view bytes, const std::string& path);

}  // namespace shingle::io
