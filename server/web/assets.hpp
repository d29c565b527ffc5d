#pragma once

#include <span>
#include <string_view>

namespace stripecast::server {

struct Asset {
  std::string_view name;
  std::string_view bytes;
};

// The files of the web page. The build makes this function: see CMakeLists.txt here.
[[nodiscard]] std::span<const Asset> web_assets();

}  // namespace stripecast::server
