#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "server/access/token.hpp"
#include "server/commands/commands.hpp"
#include "storage/disks/extent_size.hpp"
#include "storage/origin/join.hpp"
#include "storage/setup/create_library.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {
namespace {

constexpr std::uint32_t kDefaultDisks = 4;

}  // namespace

void init_library(const InitOptions& options) {
  std::vector<std::filesystem::path> disks = options.disks;
  storage::Redundancy redundancy{1, options.copies};
  if (options.parity) redundancy = {options.parity->data, options.parity->pieces()};
  const std::uint32_t default_disks =
      std::max(kDefaultDisks, options.parity ? redundancy.pieces : 0);
  for (std::uint32_t number = 0; options.disks.empty() && number < default_disks; ++number) {
    disks.push_back(options.library / fmt::format("disk{}", number));
  }
  // The store is tried first, so that a wrong name or key leaves no library.
  std::optional<storage::Origin> origin;
  if (options.origin) origin.emplace(*options.origin).prepare();
  const auto block_size =
      static_cast<std::uint32_t>(std::min<std::uint64_t>(options.block_size, UINT32_MAX));
  const storage::LibrarySettings settings = storage::create_library(
      options.library,
      {.redundancy = redundancy,
       .block_size = block_size,
       .layout = options.layout,
       .seed = options.seed.value_or(storage::random_number()),
       .extent_blocks =
           options.extent_size ? storage::to_extent_blocks(*options.extent_size, block_size) : 0},
      disks);
  if (origin)
    join_origin(storage::LibraryLock::try_take(options.library).value(), *origin, options.capacity);
  make_token(options.library);

  const std::string protection =
      redundancy.has_parity()
          ? fmt::format("{}+{} pieces", redundancy.needed, redundancy.pieces - redundancy.needed)
          : fmt::format("{} {}", redundancy.pieces, redundancy.pieces == 1 ? "copy" : "copies");
  fmt::print("made the library {}: {} {}, {} of each {} block, {} layout\n",
             options.library.string(), disks.size(), disks.size() == 1 ? "disk" : "disks",
             protection, print_size(options.block_size), name_of(options.layout));
  if (settings.extent_length() > 1)
    fmt::print("its blocks lie in extents of {}\n",
               print_size(options.block_size * settings.extent_length()));
  if (origin) fmt::print("its clips are those of {}\n", origin->url());
  if (storage::share_a_drive(disks)) {
    spdlog::info(
        "its disks share a drive, so they add no speed or safety; give each --disk its own");
  }
}

}  // namespace stripecast::server
