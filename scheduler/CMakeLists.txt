stripecast_library(scheduler)
target_link_libraries(scheduler PRIVATE PkgConfig::lemon)
target_link_libraries(scheduler PUBLIC Boost::headers)
