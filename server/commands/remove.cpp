#include <fmt/format.h>

#include "server/clips/clip_name.hpp"
#include "server/commands/commands.hpp"
#include "server/control/library_client.hpp"

namespace stripecast::server {

void remove_clips(const std::filesystem::path& library, const std::vector<std::string>& names) {
  for (const std::string& name : names) check_clip_name(name);
  connect_to_library(library)->remove(names);
  for (const std::string& name : names) fmt::print("removed {}\n", name);
}

}  // namespace stripecast::server
