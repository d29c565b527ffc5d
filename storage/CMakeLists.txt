stripecast_library(storage)
target_link_libraries(storage
  PUBLIC scheduler support Threads::Threads
  PRIVATE Boost::json CURL::libcurl OpenSSL::Crypto pugixml::pugixml PkgConfig::isal PkgConfig::liburing PkgConfig::xxhash PkgConfig::zstd SQLite::SQLite3 spdlog::spdlog fmt::fmt)
