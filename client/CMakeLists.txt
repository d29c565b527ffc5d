stripecast_library(client)
target_link_libraries(client
  PUBLIC storage media boost_network Boost::json fmt::fmt
  PRIVATE CLI11::CLI11 OpenSSL::SSL)
target_compile_definitions(client PRIVATE STRIPECAST_VERSION="${PROJECT_VERSION}")

add_executable(stripecast-bench main.cpp)
target_link_libraries(stripecast-bench PRIVATE client)

# The modelled disks of the benchmarks. They are not installed.
pkg_check_modules(fuse QUIET IMPORTED_TARGET fuse3)
if(fuse_FOUND)
  file(GLOB fuse_sources CONFIGURE_DEPENDS rig/fuse/*.cpp)
  add_executable(stripecast-disks ${fuse_sources})
  stripecast_join_folders(stripecast-disks)
  target_compile_definitions(stripecast-disks PRIVATE FUSE_USE_VERSION=35)
  target_link_libraries(stripecast-disks PRIVATE client CLI11::CLI11 PkgConfig::fuse)
endif()
