cmake_minimum_required(VERSION 3.15)
project(mvcp LANGUAGES C)

option(MVCP_FLOAT "Compute in float" OFF)

file(GLOB sources CONFIGURE_DEPENDS src/*.c)
add_library(mvcp ${sources})
add_library(mvcp::mvcp ALIAS mvcp)
target_compile_features(mvcp PUBLIC c_std_99)
target_include_directories(mvcp PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
if(MVCP_FLOAT)
    target_compile_definitions(mvcp PUBLIC MVCP_FLOAT)
endif()
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    # node_unit.c says why null checks are kept.
    target_compile_options(mvcp PRIVATE -fno-math-errno -fno-delete-null-pointer-checks)
    target_link_libraries(mvcp PUBLIC m)
endif()

include(GNUInstallDirs)
install(TARGETS mvcp EXPORT mvcp)
install(FILES include/mvcp.h DESTINATION include)
install(EXPORT mvcp FILE mvcpConfig.cmake NAMESPACE mvcp:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/mvcp)
