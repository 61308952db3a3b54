// Notes that people add to a cell's value.
#pragma once

#include <string_view>

namespace shingle::io {

/// Takes from both ends of a cell any marks such as * and any brackets whose content `is_note`.
[[nodiscard]] std::string_view without_notes(std::string_view cell,
                                             bool (*is_note)(std::string_view content));
/// With any brackets at all.
[[nodiscard]] std::string_view without_notes(std::string_view cell);

}  // namespace shingle::io
