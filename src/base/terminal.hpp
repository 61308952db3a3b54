#pragma once

#include <string>
#include <string_view>

namespace shingle::io {

/// With a question mark for each control character but the line end and the tab. Names and messages
/// come from users' files, and a terminal would obey an escape code in one.
[[nodiscard]] std::string printable(std::string_view text);

/// A line on standard error, after the program's name.
void tell(std::string_view message);

}  // namespace shingle::io
