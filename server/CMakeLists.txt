stripecast_library(server)
target_link_libraries(server
  PUBLIC scheduler storage media boost_network Boost::json spdlog::spdlog fmt::fmt
  PRIVATE CLI11::CLI11)
target_compile_definitions(server PRIVATE STRIPECAST_VERSION="${PROJECT_VERSION}")

add_executable(stripecast main.cpp)
target_link_libraries(stripecast PRIVATE server)
