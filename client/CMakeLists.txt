stripecast_library(client)
target_link_libraries(client
  PUBLIC storage media boost_network Boost::json fmt::fmt
  PRIVATE CLI11::CLI11)
target_compile_definitions(client PRIVATE STRIPECAST_VERSION="${PROJECT_VERSION}")

add_executable(stripecast-bench main.cpp)
target_link_libraries(stripecast-bench PRIVATE client)
