#include "base/notes.hpp"

#include "base/text.hpp"

namespace shingle::io {
namespace {

std::string_view without_one(std::string_view cell, bool (*is_note)(std::string_view)) {
  for (const std::string_view mark : {"*", "\u2020", "\u2021"}) {
    if (cell.ends_with(mark)) return cell.substr(0, cell.size() - mark.size());
    if (cell.starts_with(mark)) return cell.substr(mark.size());
  }
  for (const std::string_view brackets : {"()", "[]"}) {
    if (cell.ends_with(brackets[1])) {
      const std::size_t open = cell.rfind(brackets[0]);
      if (open != std::string_view::npos && is_note(cell.substr(open + 1, cell.size() - open - 2)))
        return cell.substr(0, open);
    }
    if (cell.starts_with(brackets[0])) {
      const std::size_t close = cell.find(brackets[1]);
      if (close != std::string_view::npos && is_note(cell.substr(1, close - 1)))
        return cell.substr(close + 1);
    }
  }
  return cell;
}

}  // namespace

std::string_view without_notes(std::string_view cell, bool (*is_note)(std::string_view)) {
  constexpr int most_notes = 4;
  for (int note = 0; note < most_notes; ++note) {
    const std::string_view shorter = without_one(cell, is_note);
    if (shorter.size() == cell.size()) break;
    cell = trim(shorter);
  }
  return cell;
}

std::string_view without_notes(std::string_view cell) {
  return without_notes(cell, [](std::string_view /*any*/) { return true; });
}

}  // namespace shingle::io
