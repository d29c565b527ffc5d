cmake_minimum_required(VERSION 3.22)
project(stripecast VERSION 0.1.0 LANGUAGES CXX)

option(STRIPECAST_WARNINGS_AS_ERRORS "Fail the build on a compiler warning" OFF)
set(STRIPECAST_SANITIZERS "" CACHE STRING "Value for -fsanitize=, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
# Assertions stay on: they guard promises such as "no disk is overbooked", and cost little.
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_FLAGS_DEBUG "-O1 -g1")

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()
find_program(MOLD mold)
if(MOLD)
  add_link_options(-fuse-ld=mold)
endif()

# GCC 12 reports overlapping copies and unset values inside std::string and std::optional.
add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers
                    "$<$<CXX_COMPILER_ID:GNU>:-Wno-restrict;-Wno-maybe-uninitialized>")
if(STRIPECAST_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()
if(STRIPECAST_SANITIZERS)
  add_compile_options(-fsanitize=${STRIPECAST_SANITIZERS} -fno-sanitize-recover=all
                      "$<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>")
  add_link_options(-fsanitize=${STRIPECAST_SANITIZERS})
endif()
include_directories(${PROJECT_SOURCE_DIR})

# Where the system's Boost is too old, scripts/packages unpacks a newer one here.
list(APPEND CMAKE_PREFIX_PATH ${PROJECT_SOURCE_DIR}/.cache/boost/usr)
if(EXISTS ${PROJECT_SOURCE_DIR}/.cache/boost)
  set(Boost_USE_STATIC_LIBS ON)
endif()
find_package(Boost 1.81 REQUIRED CONFIG COMPONENTS json)
find_package(CLI11 REQUIRED)
find_package(CURL 7.87 REQUIRED)
find_package(fmt REQUIRED)
find_package(ICU REQUIRED COMPONENTS uc)
find_package(OpenSSL 3 REQUIRED)
find_package(pugixml REQUIRED)
find_package(spdlog REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(libav REQUIRED IMPORTED_TARGET libavformat libavcodec libavutil)
pkg_check_modules(isal REQUIRED IMPORTED_TARGET libisal)
pkg_check_modules(lemon REQUIRED IMPORTED_TARGET lemon)
pkg_check_modules(liburing REQUIRED IMPORTED_TARGET liburing)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(seccomp REQUIRED IMPORTED_TARGET libseccomp)
pkg_check_modules(toml REQUIRED IMPORTED_TARGET tomlplusplus)
pkg_check_modules(uchardet REQUIRED IMPORTED_TARGET uchardet)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)

# Asio's and Beast's own code is compiled once, not in each file that uses them.
file(CONFIGURE OUTPUT boost_network.cpp CONTENT
     "#include <boost/asio/impl/src.hpp>\n#include <boost/beast/src.hpp>\n")
add_library(boost_network STATIC EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/boost_network.cpp)
target_compile_definitions(boost_network
  PUBLIC BOOST_ASIO_SEPARATE_COMPILATION BOOST_BEAST_SEPARATE_COMPILATION)
# GCC 12 takes the allocator of Asio's coroutine frames for a mismatched one.
target_compile_options(boost_network PUBLIC $<$<CXX_COMPILER_ID:GNU>:-Wno-mismatched-new-delete>)
target_link_libraries(boost_network PUBLIC Boost::headers Threads::Threads)

# Most of a file's time in the compiler and in clang-tidy goes to the libraries' headers, which a
# folder's files share. In return, their private names must differ.
function(stripecast_join_folders target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # GCC takes a joined file for a header, whose classes must not hold private types.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# Every .cpp below the calling folder, but for a program's main.cpp and the folders that only a
# program of its own needs.
function(stripecast_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$|/node_modules/|/rig/fuse/")
  add_library(${name} STATIC ${sources})
  stripecast_join_folders(${name})
endfunction()

if(STRIPECAST_SANITIZERS MATCHES fuzzer)
  add_subdirectory(tests/fuzz)
  return()
endif()

add_subdirectory(support)
add_subdirectory(scheduler)
add_subdirectory(storage)
add_subdirectory(media)
add_subdirectory(server)
add_subdirectory(client)
add_subdirectory(scripts/packaging)

find_package(GTest)
pkg_check_modules(gstreamer QUIET IMPORTED_TARGET gstreamer-1.0)
if(GTest_FOUND AND gstreamer_FOUND)
  enable_testing()
  add_subdirectory(tests EXCLUDE_FROM_ALL)
endif()
