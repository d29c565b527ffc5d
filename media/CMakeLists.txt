stripecast_library(media)
target_link_libraries(media PUBLIC support PRIVATE PkgConfig::libav Boost::json pugixml::pugixml)
