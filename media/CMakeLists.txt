stripecast_library(media)
target_link_libraries(media PRIVATE PkgConfig::libav Boost::json fmt::fmt)
