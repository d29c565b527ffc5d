#include "storage/maintenance/restore_redundancy.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "scheduler/placement/rebalancer.hpp"
#include "storage/maintenance/extent_walk.hpp"
#include "storage/maintenance/repair.hpp"
#include "storage/maintenance/scrub.hpp"

namespace stripecast::storage {
namespace {

class RedundancyRestorer {
 public:
  RedundancyRestorer(BlockRepairer& repairer, const ProgressHandler& progress)
      : repairer_(repairer),
        library_(repairer.library()),
        progress_(progress),
        ticket_(library_.metadata().repair_ticket()) {}

  void run() {
    scrub_old_copies();
    repair_library(repairer_, ticket_, progress_);
    fill();
    retire();
    for (Disk* disk : library_.disks().current()) disk->trim();
    library_.tidy_up();
  }

 private:
  // A batch ends only between extents, so that each is written in one piece.
  void walk(const ExtentVisitor& visit) {
    for_each_extent(library_, repairer_.catalog(), [&](const StoredExtent& extent) {
      visit(extent);
      if (tasks_.size() >= repairer_.batch_size()) flush();
    });
  }

  void scrub_old_copies() {
    for (const DiskEntry& entry : repairer_.catalog().disks()) {
      const Disk& disk = library_.disks()[entry.membership.disk];
      if (!entry.needs_scrub || !disk.is_reachable()) continue;
      state_ = {"scrubbing", 0, disk.used_bytes()};
      for (ScrubCursors cursor{{disk.id(), 0}}; !cursor.empty(); progress_(state_))
        state_.done += scrub_step(repairer_, cursor, repairer_.batch_size());
      if (disk.is_reachable()) library_.disk_editor().end_scrub(disk.id());
    }
  }

  void fill() {
    std::vector<scheduler::Rebalancer::DiskUsage> shares(library_.disks().size());
    std::vector<Disk*> filling;
    for (Disk* disk : library_.disks().current()) {
      if (disk->takes_pieces() && disk->role() == DiskRole::kFilling) filling.push_back(disk);
    }
    if (filling.empty()) return;
    for (Disk* disk : library_.disks().current()) {
      if (!disk->takes_pieces() || index_of(disk->id()) >= shares.size()) continue;
      shares[index_of(disk->id())] = {disk->used_bytes(), disk->ask_free_bytes().get(),
                                      disk->role() == DiskRole::kFilling};
    }
    scheduler::Rebalancer rebalancer(shares, random_number());
    const std::uint64_t written_before = repairer_.report().pieces_written;
    std::uint64_t moves = 0;
    const LibrarySettings settings = library_.settings();
    state_ = {
        "rebalancing", 0,
        count_of(piece_size(settings.block_size, settings.redundancy), rebalancer.bytes_to_move())};
    walk([&](const StoredExtent& extent) { moves += plan_moves(extent, rebalancer); });
    flush();
    if (moves > 0 && repairer_.report().pieces_written == written_before &&
        repairer_.report().is_healthy()) {
      throw std::runtime_error("the new disk " + filling.front()->path().string() +
                               " does not keep what is written to it");
    }
    for (const Disk* disk : filling) {
      if (disk->is_up())
        library_.disk_editor().set_role(disk->id(), {DiskRole::kFilling}, DiskRole::kMember);
    }
  }

  void retire() {
    for (Disk* disk : library_.disks().current()) {
      if (!library_.disk_editor().set_role(disk->id(), {DiskRole::kDraining}, DiskRole::kRetired))
        continue;
      try {
        if (disk->is_reachable()) disk->begin([](DiskFolder& files) { files.destroy(); }).get();
      } catch (const DiskError& error) {
        spdlog::warn("{}", error.what());
      }
      disk->set_folder(nullptr);
      library_.engine().reset_disk(disk->id());
    }
  }

  // Blocks that lie side by side move together. Returns how many pieces do.
  std::uint64_t plan_moves(const StoredExtent& extent, scheduler::Rebalancer& rebalancer) {
    std::uint64_t pieces = 0;
    for (std::size_t first = 0, end = 0; first < extent.blocks.size(); first = end) {
      end = extent.run_end(first);
      if (extent.blocks[first].empty()) continue;
      std::vector<DiskId> holders(extent.blocks[first].size());
      std::ranges::transform(extent.blocks[first], holders.begin(), &Piece::disk);
      std::uint64_t bytes = 0;
      for (std::size_t index = first; index < end; ++index)
        bytes += extent.blocks[index].front().slot().bytes;
      const std::map<DiskId, DiskId> moves = rebalancer.moves_for(holders, bytes);
      for (std::size_t index = first; index < end && !moves.empty(); ++index)
        tasks_.push_back({extent.address_of(index), false, moves});
      pieces += moves.size() * (end - first);
    }
    return pieces;
  }

  void flush() {
    progress_(state_);
    repairer_.repair_blocks(tasks_);
    state_.done += std::exchange(tasks_, {}).size();
    state_.total = std::max(state_.total, state_.done);
    progress_(state_);
    if (library_.metadata().repair_ticket() != ticket_) throw RepairOvertaken();
  }

  BlockRepairer& repairer_;
  Library& library_;
  const ProgressHandler& progress_;
  std::uint64_t ticket_;
  Progress state_;
  std::vector<RepairTask> tasks_;
};

}  // namespace

void restore_redundancy(BlockRepairer& repairer, const ProgressHandler& progress) {
  for (;;) {
    try {
      RedundancyRestorer(repairer, progress).run();
      return;
    } catch (const RepairOvertaken&) {
      spdlog::debug("the repair starts over");
    }
  }
}

}  // namespace stripecast::storage
