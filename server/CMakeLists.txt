add_subdirectory(web)

stripecast_library(server)
target_link_libraries(server
  PUBLIC scheduler storage media boost_network Boost::json spdlog::spdlog fmt::fmt
  PRIVATE web_assets CLI11::CLI11 OpenSSL::SSL PkgConfig::prometheus PkgConfig::xxhash)
target_compile_definitions(server PRIVATE STRIPECAST_VERSION="${PROJECT_VERSION}")

add_executable(stripecast main.cpp)
target_link_libraries(stripecast PRIVATE server)

# With sanitizers, its coroutines take far longer to optimise than that saves the tests.
target_compile_options(server PRIVATE $<$<CONFIG:Debug>:-O0>)
