include(${CMAKE_CURRENT_LIST_DIR}/shingle-targets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/shingle-plugin.cmake)
