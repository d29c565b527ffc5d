#include "server/serving/extent_advice.hpp"

#include <spdlog/spdlog.h>

#include "storage/disks/extent_size.hpp"
#include "storage/maintenance/restripe.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {
namespace {

constexpr double kScatteredShareToMention = 0.25;

bool has_drives_to_itself(storage::Library& library) {
  std::vector<std::filesystem::path> folders;
  for (const storage::Disk* disk : library.disks().current()) {
    if (disk->is_up()) folders.push_back(disk->path());
  }
  return !storage::share_a_drive(folders);
}

}  // namespace

void check_extents(storage::Library& library) try {
  const scheduler::PolicyKind policy = library.engine().settings().policy;
  if (library.settings().extent_blocks == 0 && reads_ahead(policy) && has_drives_to_itself(library))
    choose_extent_size(library);
  const storage::LibrarySettings settings = library.settings();
  if (settings.extent_length() == 1) return;
  if (!reads_ahead(policy)) {
    spdlog::warn(
        "--policy {} expects each block on disks of its own; for a fair trial, make the library "
        "with "
        "an --extent-size of one block",
        name_of(policy));
  } else if (const double share = scattered_share(library); share >= kScatteredShareToMention) {
    spdlog::warn(
        "about {:.0f} % of the video does not lie in extents of {}, so the disks seek more than "
        "they need to; `stripecast restripe {}` mends that, also while serving",
        100 * share, print_size(std::uint64_t{settings.extent_length()} * settings.block_size),
        library.folder().string());
  }
} catch (const std::runtime_error& error) {
  spdlog::warn("cannot check the library's extents: {}", error.what());
}

}  // namespace stripecast::server
