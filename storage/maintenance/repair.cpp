#include "storage/maintenance/repair.hpp"

#include <algorithm>

#include "storage/maintenance/extent_walk.hpp"

namespace stripecast::storage {
namespace {

// A block's margin is how many more pieces it could lose. A list of the blocks could outgrow
// memory, so each margin gets its own pass.
class LibraryRepair {
 public:
  LibraryRepair(BlockRepairer& repairer, std::uint64_t ticket, const ProgressHandler& progress)
      : repairer_(repairer),
        library_(repairer.library()),
        catalog_(repairer.catalog()),
        ticket_(ticket),
        progress_(progress) {}
  LibraryRepair(const LibraryRepair&) = delete;
  LibraryRepair& operator=(const LibraryRepair&) = delete;
  ~LibraryRepair() { library_.engine().set_repairing(false); }

  void run() {
    const std::vector<DiskId> leaving = leaving_disks();
    const LibrarySettings settings = library_.settings();
    for (const DiskId disk : leaving)
      state_.total += count_of(piece_size(settings.block_size, settings.redundancy),
                               library_.disks()[disk].used_bytes());
    // Counting the clips can take long, so it waits until the disks' most urgent blocks are safe.
    std::optional<std::vector<ClipId>> clips;
    for (next_margin_ = least_possible_margin(); next_margin_; is_first_pass_ = false) {
      margin_ = *std::exchange(next_margin_, std::nullopt);
      for (const DiskId disk : leaving) repair_disk(disk);
      if (!clips) clips = check_clips();
      for (const ClipId clip : *clips)
        for_each_extent(library_, catalog_, clip, std::bind_front(&LibraryRepair::plan, this));
      flush();
    }
    if (!clips->empty()) (void)check_clips();
  }

 private:
  [[nodiscard]] std::vector<DiskId> leaving_disks() const {
    std::vector<DiskId> leaving;
    for (const Disk* disk : library_.disks().current()) {
      if (is_leaving(*disk) && !catalog_.runs_on(disk->id(), 0, 1).empty())
        leaving.push_back(disk->id());
    }
    return leaving;
  }

  // Of a block that had all its pieces.
  [[nodiscard]] int least_possible_margin() const {
    const auto down = std::ranges::count_if(library_.disks().current(),
                                            [](const Disk* disk) { return !disk->is_up(); });
    return std::max(
        0, static_cast<int>(catalog_.min_pieces() - library_.settings().redundancy.needed - down));
  }

  // Empty if the block needs no repair.
  [[nodiscard]] std::optional<int> margin_of(Redundancy redundancy,
                                             std::span<const Piece> pieces) const {
    if (pieces.empty() && library_.node()) return std::nullopt;  // Nobody has watched it here.
    DiskSet& disks = library_.disks();
    if (pieces.size() == redundancy.pieces && std::ranges::none_of(pieces, [&](const Piece& each) {
          return is_leaving(disks[each.disk]);
        }))
      return std::nullopt;
    const auto readable =
        std::ranges::count_if(pieces, [&](const Piece& each) { return disks[each.disk].is_up(); });
    return static_cast<int>(readable) - static_cast<int>(redundancy.needed);
  }

  // Returns those that need repair, and adds their blocks to the total. The others need no more
  // checks.
  [[nodiscard]] std::vector<ClipId> check_clips() {
    std::vector<ClipId> lacking;
    std::vector<ClipId> whole;
    for (const ClipId clip : catalog_.clips_to_check()) {
      throw_if_overtaken();
      const std::uint64_t before = state_.total;
      for_each_extent(library_, catalog_, clip, [this](const StoredExtent& extent) {
        state_.total += std::ranges::count_if(extent.blocks, [&](auto pieces) {
          return margin_of(extent.redundancy, pieces).has_value();
        });
      });
      (state_.total > before ? lacking : whole).push_back(clip);
    }
    library_.metadata().end_check(ticket_, whole);
    return lacking;
  }

  void repair_disk(DiskId disk) {
    constexpr std::size_t kRunsPerStep = 64;
    std::optional<Manifest> clip;
    std::uint64_t position = 0;
    // It may come back meanwhile.
    for (; is_leaving(library_.disks()[disk]); throw_if_overtaken()) {
      const std::vector<ClipRun> runs = catalog_.runs_on(disk, position, kRunsPerStep);
      if (runs.empty()) break;
      for (const auto& [id, run] : runs) {
        position = run.slots().end();
        if (!clip || clip->id != id) clip = catalog_.bare_manifest(id);
        if (!clip) continue;
        const std::vector<Piece> pieces = catalog_.pieces(run.blob, run.block, run.end_block());
        StoredExtent extent{{id, run.blob, run.block}, clip->redundancy};
        for (std::uint64_t block = run.block; block < run.end_block(); ++block)
          extent.blocks.emplace_back(std::ranges::equal_range(pieces, block, {}, &Piece::block));
        plan(extent);
      }
    }
    // The next disk may have pieces of the same blocks.
    flush();
  }

  // A batch ends only between extents, so that each is written in one piece.
  void plan(const StoredExtent& extent) {
    for (std::size_t index = 0; index < extent.blocks.size(); ++index) {
      const std::optional<int> margin = margin_of(extent.redundancy, extent.blocks[index]);
      if (margin > margin_) {
        next_margin_ = std::min(*margin, next_margin_.value_or(*margin));
      } else if (margin == margin_ || (margin && is_first_pass_)) {
        tasks_.push_back({extent.address_of(index)});
      }
    }
    if (tasks_.size() >= repairer_.batch_size()) flush();
  }

  void flush() {
    if (tasks_.empty()) return;
    library_.engine().set_repairing(true);
    progress_(state_);
    repairer_.repair_blocks(tasks_);
    state_.done += std::exchange(tasks_, {}).size();
    state_.total = std::max(state_.total, state_.done);
    progress_(state_);
    throw_if_overtaken();
  }

  void throw_if_overtaken() const {
    throw_if_stopped(library_.stop_token());
    if (library_.metadata().repair_ticket() != ticket_) throw RepairOvertaken();
  }

  BlockRepairer& repairer_;
  Library& library_;
  Catalog& catalog_;
  std::uint64_t ticket_;
  const ProgressHandler& progress_;
  Progress state_{"repairing"};
  int margin_ = 0;  // Of this pass.
  bool is_first_pass_ = true;
  std::optional<int> next_margin_;
  std::vector<RepairTask> tasks_;
};

}  // namespace

// A disk that fails a write leaves its blocks for another try, on the others.
void repair_library(BlockRepairer& repairer, std::uint64_t ticket,
                    const ProgressHandler& progress) {
  for (std::optional<std::uint64_t> written; written != repairer.report().pieces_written;) {
    written = repairer.report().pieces_written;
    LibraryRepair(repairer, ticket, progress).run();
  }
}

}  // namespace stripecast::storage
