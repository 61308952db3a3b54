# Compiler settings for the project's own targets. They do not reach a project that fetches this one.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ${PROJECT_IS_TOP_LEVEL})
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# An unoptimised sampler is of no use, so that is never the default.
if(NOT CMAKE_BUILD_TYPE)
  add_compile_options(-O2)
  add_compile_definitions(NDEBUG)
endif()

# Not setting errno lets square roots be inlined; it changes no value.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -fno-math-errno -fno-semantic-interposition)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Under -O2, GCC vectorises only loops whose length it knows.
  add_compile_options(-ftree-vectorize)
  # GCC 12 sees overlaps in std::string that are not there (its bug 105329).
  add_compile_options(-Wno-restrict)
endif()
if(SHINGLE_WERROR)
  add_compile_options(-Werror)
endif()
if(SHINGLE_SANITIZE)
  add_compile_options(-fsanitize=${SHINGLE_SANITIZE} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${SHINGLE_SANITIZE})
endif()

# add_folders(TARGET FOLDER...) adds every source in these folders, each folder as one unit.
function(add_folders target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${SHINGLE_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(folder IN LISTS ARGN)
    file(GLOB files CONFIGURE_DEPENDS ${folder}/*.cpp)
    target_sources(${target} PRIVATE ${files})
    string(MAKE_C_IDENTIFIER ${folder} unit)
    foreach(source IN LISTS files)
      # Highway includes a source again for each instruction set, so it must stand alone.
      file(STRINGS ${source} vectorised REGEX "foreach_target")
      if(NOT vectorised)
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${unit})
      endif()
    endforeach()
  endforeach()
endfunction()
