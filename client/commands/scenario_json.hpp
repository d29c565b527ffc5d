#pragma once

#include <boost/json/object.hpp>

#include "client/scenario/server_setup.hpp"

namespace stripecast::client {

[[nodiscard]] inline boost::json::value limit_to_json(std::optional<scheduler::Limit> limit) {
  return limit ? boost::json::value(name_of(*limit)) : boost::json::value();
}

// What `init` and `serve` are to be told for it.
[[nodiscard]] inline boost::json::object setup_to_json(const ServerSetup& setup) {
  return {{"policy", name_of(setup.engine.policy)},
          {"layout", name_of(setup.library.layout)},
          {"copies", setup.library.redundancy.pieces},
          {"pieces_needed", setup.library.redundancy.needed},
          {"block_size", setup.library.block_size},
          {"extent_size", setup.extent_size()},
          {"cache_bytes", setup.engine.cache_bytes}};
}

}  // namespace stripecast::client
