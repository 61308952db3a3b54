# Puts the adaptor's text into a header, so that an installed command needs no files beside it.

set(adaptor_entries "")
foreach(name program.hpp prelude.hpp interface.cpp exports.map library.mk)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/${name})
  file(READ ${CMAKE_CURRENT_LIST_DIR}/${name} text)
  string(APPEND adaptor_entries "    AdaptorFile{\"${name}\", R\"embedded(${text})embedded\"},\n")
endforeach()

file(CONFIGURE OUTPUT generated/stan_adaptor_files.hpp @ONLY CONTENT [[
#pragma once

#include <array>
#include <string_view>
#include <utility>

namespace shingle::loader {

/// A name and a text.
using AdaptorFile = std::pair<std::string_view, std::string_view>;

inline constexpr std::array stan_adaptor_files{
@adaptor_entries@};

}  // namespace shingle::loader
]])
