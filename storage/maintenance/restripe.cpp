#include "storage/maintenance/restripe.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "storage/disks/extent_size.hpp"
#include "storage/maintenance/extent_walk.hpp"
#include "storage/writing/piece_writer.hpp"

namespace stripecast::storage {
namespace {

class Restriper {
 public:
  Restriper(BlockRepairer& repairer, const ProgressHandler& progress)
      : repairer_(repairer), library_(repairer.library()), progress_(progress) {}

  void run() {
    for_each_extent(library_, repairer_.catalog(), [this](const StoredExtent& extent) {
      if (!extent.is_whole()) state_.total += extent.blocks.size();
    });
    progress_(state_);
    for_each_extent(library_, repairer_.catalog(), std::bind_front(&Restriper::plan, this));
    flush();
  }

 private:
  void plan(const StoredExtent& extent) {
    if (weights_.empty()) weights_ = PieceWriter(library_, kRepairSlack, 0).weights();
    const std::uint32_t pieces = extent.redundancy.pieces;
    if (extent.first.block == 0) {
      striper_disks_ = weights_.size();
      striper_.emplace(library_.settings().layout, striper_disks_,
                       std::min<std::size_t>(pieces, striper_disks_), random_number(),
                       scheduler::kMaxLead);
    }
    if (extent.is_whole()) return;
    const std::vector<DiskId> disks = striper_->next(std::span(weights_).first(striper_disks_));
    // Blocks that lack pieces are for repair, or on a node have not been watched.
    if (disks.size() < pieces ||
        std::ranges::any_of(extent.blocks, [pieces](auto each) { return each.size() != pieces; })) {
      if (!library_.node()) ++repairer_.report().extents_left;
      state_.done += extent.blocks.size();
      return;
    }
    for (std::size_t index = 0; index < extent.blocks.size(); ++index)
      tasks_.push_back({.address = extent.address_of(index), .new_disks = disks});
    if (tasks_.size() >= repairer_.batch_size()) flush();
  }

  void flush() {
    repairer_.repair_blocks(tasks_);
    state_.done += std::exchange(tasks_, {}).size();
    state_.total = std::max(state_.total, state_.done);
    weights_.clear();
    progress_(state_);
  }

  BlockRepairer& repairer_;
  Library& library_;
  const ProgressHandler& progress_;
  Progress state_{"restriping"};
  std::vector<std::uint64_t> weights_;  // Of the disks, as of this batch.
  std::optional<scheduler::Striper> striper_;
  std::size_t striper_disks_ = 0;  // A disk may be added halfway through a blob.
  std::vector<RepairTask> tasks_;
};

}  // namespace

void choose_extent_size(Library& library) {
  if (library.settings().extent_blocks > 0) return;
  std::vector<DiskSpeed> speeds;
  {
    // The disks' drafts are ours for this long.
    const auto turn = library.metadata().take_turn();
    std::vector<Disk::Call<DiskSpeed>> calls;
    for (Disk* disk : library.disks().current()) {
      if (!disk->is_up() || calls.size() == kMaxDisksMeasured) continue;
      calls.push_back(disk->begin(
          [files = library.files()](const DiskFolder& folder) {
            return measure_disk(*files, folder.path());
          },
          Disk::kShortTimeout));
    }
    for (Disk::Call<DiskSpeed>& call : calls) {
      try {
        speeds.push_back(call.get());
      } catch (const DiskError& error) {
        spdlog::debug("{}", error.what());
      }
    }
  }
  library.set_extent_blocks(choose_extent_blocks(speeds, library.settings()));
}

void restripe(BlockRepairer& repairer, const ProgressHandler& progress) {
  Restriper(repairer, progress).run();
  for (Disk* disk : repairer.library().disks().current()) disk->trim();
}

double scattered_share(Library& library) {
  constexpr int kClipsSampled = 16;
  Catalog catalog = library.open_catalog();
  double extents = 0;
  double scattered = 0;
  // Ids are random, so the first are a fair sample.
  auto clip = catalog.clip_after({});
  for (int count = 0; clip && count < kClipsSampled; ++count, clip = catalog.clip_after(*clip)) {
    for_each_extent(library, catalog, *clip, [&](const StoredExtent& extent) {
      if (extent.blocks.size() > 1) ++extents;
      if (!extent.is_whole()) ++scattered;
    });
  }
  return extents > 0 ? scattered / extents : 0;
}

}  // namespace stripecast::storage
