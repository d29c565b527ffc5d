stripecast_library(support)
target_link_libraries(support PUBLIC fmt::fmt PRIVATE Boost::json ICU::uc PkgConfig::libav PkgConfig::toml
                      PkgConfig::seccomp PkgConfig::uchardet)
