add_executable(shingle_command shingle.cpp)
target_link_libraries(shingle_command PRIVATE shingle_cli shingle)
set_target_properties(shingle_command PROPERTIES OUTPUT_NAME shingle)

shingle_add_plugin(periodic examples/periodic.cpp)
