stripecast_library(server)
target_link_libraries(server
  PUBLIC scheduler storage media Boost::json spdlog::spdlog fmt::fmt
  PRIVATE CLI11::CLI11)
# Asio's and Beast's own code is compiled once, in net/boost_sources.cpp.
target_compile_definitions(server
  PUBLIC BOOST_ASIO_SEPARATE_COMPILATION BOOST_BEAST_SEPARATE_COMPILATION
  PRIVATE STRIPECAST_VERSION="${PROJECT_VERSION}")

add_executable(stripecast main.cpp)
target_link_libraries(stripecast PRIVATE server)
