# `cmake --install`, find_package(shingle), and the Debian package.

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/shingle)

# On clusters the dependencies come from modules, whose folders are not on the default path.
set_target_properties(shingle PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS shingle EXPORT shingle-targets)
install(DIRECTORY include/ TYPE INCLUDE)
install(EXPORT shingle-targets NAMESPACE shingle:: DESTINATION ${package_dir})
write_basic_package_version_file(shingle-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/shingle-config.cmake cmake/shingle-plugin.cmake
              ${PROJECT_BINARY_DIR}/shingle-config-version.cmake DESTINATION ${package_dir})
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)

if(SHINGLE_COMMAND)
  file(RELATIVE_PATH to_library ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(shingle_command PROPERTIES INSTALL_RPATH "$ORIGIN/${to_library}"
                                                   INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS shingle_command)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The shingle project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "g++, cmake")
include(CPack)
