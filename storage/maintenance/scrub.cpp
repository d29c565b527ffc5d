#include "storage/maintenance/scrub.hpp"

#include <cerrno>

namespace stripecast::storage {

std::uint64_t scrub_step(BlockRepairer& repairer, ScrubCursors& cursors, std::size_t pieces) {
  struct Check {
    BlockAddress address;
    ClipHandle clip;  // Keeps its slots from being freed.
    std::future<int> error;
  };
  Library& library = repairer.library();
  std::vector<Check> checks;
  std::uint64_t bytes = 0;
  for (auto cursor = cursors.begin(); cursor != cursors.end();) {
    auto& [disk, position] = *cursor;
    const std::vector<ClipPiece> next = repairer.catalog().pieces_on(
        disk, position, library.disks()[disk].is_reachable() ? pieces : 0);
    for (const auto& [id, piece] : next) {
      position = piece.slot().end();
      bytes += piece.slot().bytes;
      if (ClipHandle clip = library.find(id)) {
        checks.push_back({{id, piece.blob, piece.block},
                          std::move(clip),
                          library.engine().check(piece, kScrubSlack)});
      }
    }
    cursor = next.empty() ? cursors.erase(cursor) : std::next(cursor);
  }

  // A piece that is moved meanwhile may look bad, until the repairer checks its block again.

  std::set<BlockAddress> bad;
  for (Check& check : checks) {
    const int error = library.wait_for(std::move(check.error));
    if (is_out_of_resources(error)) throw_system_error("cannot verify a piece", error);
    if (error == ENODEV || error == ETIMEDOUT) continue;
    ++repairer.report().pieces_checked;
    if (error == 0) continue;
    ++repairer.report().pieces_bad;
    bad.insert(check.address);
  }
  std::vector<RepairTask> tasks;
  tasks.reserve(bad.size());
  for (const BlockAddress& address : bad) tasks.push_back({address, true});
  repairer.repair_blocks(tasks);
  return bytes;
}

}  // namespace stripecast::storage
