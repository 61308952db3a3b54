find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# Built apart from nanobind's own helper, which would hide or strip what plug-ins need of the engine.
add_library(nanobind OBJECT ${NB_DIR}/src/nb_combined.cpp)
target_include_directories(nanobind SYSTEM PUBLIC ${NB_DIR}/include ${NB_DIR}/ext/robin_map/include)
target_compile_options(nanobind PRIVATE -w -Os -fno-strict-aliasing)
# Its own domain keeps our translation of exceptions from other modules, such as JAX's.
target_compile_definitions(nanobind PUBLIC NB_DOMAIN=shingle)
target_link_libraries(nanobind PUBLIC Python::Module)

Python_add_library(_engine MODULE WITH_SOABI)
add_folders(_engine .)
target_compile_definitions(_engine PRIVATE SHINGLE_VERSION="${PROJECT_VERSION}")
target_link_libraries(_engine PRIVATE shingle_cli shingle_engine nanobind)
# Under the library's name it serves plug-ins too, so that they need no other copy of shingle.
target_link_options(_engine PRIVATE LINKER:-soname,libshingle.so.0)
set_target_properties(nanobind _engine PROPERTIES CXX_VISIBILITY_PRESET hidden)
set_target_properties(_engine PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/shingle)

if(SKBUILD)
  install(TARGETS _engine DESTINATION shingle)
else()
  # With build/python on PYTHONPATH, the package works in place.
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/python/shingle)
  file(GLOB modules CONFIGURE_DEPENDS shingle/*.py shingle/*.pyi shingle/py.typed)
  foreach(module IN LISTS modules)
    get_filename_component(name ${module} NAME)
    file(CREATE_LINK ${module} ${PROJECT_BINARY_DIR}/python/shingle/${name} SYMBOLIC)
  endforeach()
endif()
