#include "storage/maintenance/block_repairer.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cerrno>
#include <deque>

#include "storage/library/blob_reader.hpp"
#include "storage/writing/piece_writer.hpp"

namespace stripecast::storage {
namespace {

// The best first.
enum class ReplicaHealth : std::uint8_t { kHealthy, kUnchecked, kBad, kLeaving };

struct CheckedPiece {
  Piece piece;
  ReplicaHealth health = ReplicaHealth::kUnchecked;
  std::future<int> check;
};

struct BlockState {
  const RepairTask* task = nullptr;
  ClipHandle clip;  // Keeps its slots from being freed.
  std::vector<CheckedPiece> pieces;
  std::vector<std::uint32_t> owed;  // Numbers of the pieces that it needs new slots for.

  [[nodiscard]] std::span<CheckedPiece> kept() {
    return std::span(pieces).first(std::min<std::size_t>(pieces.size(), clip->redundancy.pieces));
  }
  [[nodiscard]] bool needs_content() {
    return pieces.size() < clip->redundancy.pieces || task->moves_intact_pieces() ||
           kept().back().health >= ReplicaHealth::kBad;
  }
};

class RepairBatch {
 public:
  RepairBatch(Library& library, RepairReport& report, bool is_thorough)
      : library_(library), report_(report), is_thorough_(is_thorough) {}

  void add(const RepairTask& task, Catalog& catalog) {
    ClipHandle clip = library_.find(task.address.clip);
    if (!clip || clip->find_blob(task.address.blob) == nullptr) return;
    BlockState& state = states_.emplace_back(BlockState{&task, std::move(clip)});

    const std::vector<Piece> pieces = catalog.pieces(task.address.blob, task.address.block);
    const bool checks = task.checks || pieces.size() > state.clip->redundancy.pieces;
    for (const Piece& piece : pieces) {
      CheckedPiece& checked = state.pieces.emplace_back(CheckedPiece{piece});
      if (is_leaving(library_.disks()[piece.disk])) {
        checked.health = ReplicaHealth::kLeaving;
      } else if (checks) {
        checked.check = library_.engine().check(piece, kRepairSlack);
      }
    }
  }

  void run() {
    std::vector<BlockState*> incomplete;
    bool has_moves = false;
    for (BlockState& state : states_) {
      collect_checks(state);
      if (state.needs_content()) incomplete.push_back(&state);
      has_moves = has_moves || state.task->moves_intact_pieces();
    }
    PieceWriter writer(library_, kRepairSlack, random_number());
    rebuild_all(incomplete, writer);
    sync_rewritten();
    // An intact piece is given up for the moved one, which had better be right.
    if (has_moves) writer.read_back();

    std::vector<PieceSwap> swaps;
    writer.commit([&](std::span<const Piece> gained) {
      swaps = plan_swaps(gained);
      if (!swaps.empty()) library_.clip_editor().swap_pieces(swaps);
    });
    close(swaps, writer.cause());
  }

 private:
  void collect_checks(BlockState& state) {
    for (CheckedPiece& each : state.pieces) {
      if (!each.check.valid()) continue;
      const int error = library_.wait_for(std::move(each.check));
      if (is_out_of_resources(error)) throw_system_error("cannot verify a piece", error);
      if (error == 0) each.health = ReplicaHealth::kHealthy;
      if (error != 0 && error != ENODEV && error != ETIMEDOUT) each.health = ReplicaHealth::kBad;
    }
    std::ranges::sort(state.pieces, {}, [](const CheckedPiece& each) {
      return std::pair(each.health, each.piece.number);
    });
  }

  // Cuts off the first blocks that follow each other in one extent.
  [[nodiscard]] std::span<BlockState* const> take_run(std::span<BlockState* const>& states) const {
    std::size_t count = 1;
    for (; count < states.size(); ++count) {
      const BlockAddress& before = states[count - 1]->task->address;
      const BlockAddress& next = states[count]->task->address;
      if (next.blob != before.blob || next.block != before.block + 1 ||
          next.block % settings_.extent_length() == 0)
        break;
    }
    return std::exchange(states, states.subspan(count)).first(count);
  }

  void rebuild_all(std::span<BlockState* const> incomplete, PieceWriter& writer) {
    constexpr std::uint64_t kShareOfCache = 8;
    const std::size_t ahead = std::clamp<std::size_t>(
        library_.engine().settings().cache_bytes / settings_.block_size / kShareOfCache, 1,
        (settings_.extent_length() + 2) * library_.disks().size());
    std::deque<RepairRead> reads;
    for (std::span unread = incomplete; !incomplete.empty();) {
      const std::span run = take_run(incomplete);
      const BlockState& first = *run.front();
      const Blob& blob = *first.clip->find_blob(first.task->address.blob);
      writer.begin_extent(slot_bytes(blob, first.task->address.block,
                                     run.back()->task->address.block + 1, settings_.block_size,
                                     first.clip->redundancy));
      const bool has_room = writer.reserve_extent(first.task->new_disks);
      if (!has_room) ++report_.extents_left;
      for (BlockState* state : run) {
        // A run at a time, so that it is read in one.
        while (reads.size() < ahead && !unread.empty()) {
          for (const BlockState* next : take_run(unread))
            reads.emplace_back(library_, next->clip, next->task->address.blob,
                               next->task->address.block);
        }
        if (has_room) read_and_rebuild(*state, reads.front(), writer);
        reads.pop_front();
      }
    }
  }

  void read_and_rebuild(BlockState& state, RepairRead& read, PieceWriter& writer) {
    const BlockAddress& address = state.task->address;
    const auto stripe = writer.take_stripe(
        state.clip->find_blob(address.blob)->bytes_of_block(address.block, settings_.block_size),
        state.clip->redundancy);
    if (!read.copy_to(stripe->content())) {
      report_.unreadable.insert(state.clip->name);
      return;
    }
    stripe->encode();
    if (state.task->new_disks.empty()) return rebuild(state, stripe, writer);
    writer.write(restriped(state, stripe));
  }

  // A disk that has a piece gets the same one again. So each disk's record of the change stands by
  // itself, and a crash between two of them loses no piece.
  [[nodiscard]] static PieceWriter::WriteRequest restriped(BlockState& state,
                                                           std::shared_ptr<const Stripe> stripe) {
    const RepairTask& task = *state.task;
    PieceWriter::WriteRequest request{.stripe = std::move(stripe),
                                      .blob = task.address.blob,
                                      .block = task.address.block,
                                      .needs_preferred_disks = true};
    if (state.pieces.size() != task.new_disks.size()) return request;
    std::vector<DiskId> vacant = task.new_disks;
    for (const CheckedPiece& each : state.pieces) std::erase(vacant, each.piece.disk);
    for (auto next_vacant = vacant.begin(); const CheckedPiece& each : state.pieces) {
      const bool stays = std::ranges::count(task.new_disks, each.piece.disk) > 0;
      request.numbers.push_back(each.piece.number);
      request.preferred_disks.push_back(stays ? each.piece.disk : *next_vacant++);
    }
    return request;
  }

  void rebuild(BlockState& state, const std::shared_ptr<const Stripe>& stripe,
               PieceWriter& writer) {
    const BlockAddress& address = state.task->address;
    PieceWriter::WriteRequest request{
        .stripe = stripe, .blob = address.blob, .block = address.block};
    for (const CheckedPiece& each : state.pieces) request.taken.push_back(each.piece.disk);
    for (CheckedPiece& each : state.kept()) {
      if (each.health == ReplicaHealth::kBad && rewrite(each.piece, *stripe))
        each.health = ReplicaHealth::kHealthy;
      const bool is_given_up = each.health == ReplicaHealth::kBad &&
                               (is_thorough_ || library_.disks()[each.piece.disk].is_up());
      if (each.health == ReplicaHealth::kLeaving || is_given_up)
        state.owed.push_back(each.piece.number);
    }
    for (std::uint32_t number = 0, count = state.pieces.size();
         count < state.clip->redundancy.pieces; ++number) {
      if (std::ranges::any_of(state.pieces, [number](const CheckedPiece& each) {
            return each.piece.number == number;
          }))
        continue;
      state.owed.push_back(number);
      ++count;
    }

    request.numbers = state.owed;
    request.needs_preferred_disks = state.owed.empty();
    for (const CheckedPiece& each : state.kept()) {
      const auto move = state.task->moves.find(each.piece.disk);
      if (!request.needs_preferred_disks || move == state.task->moves.end()) continue;
      request.numbers.push_back(each.piece.number);
      request.preferred_disks.push_back(move->second);
    }
    writer.write(std::move(request));
  }

  // In its own slot, which needs no room and lets the drive remap a bad sector.
  bool rewrite(const Piece& piece, const Stripe& stripe) {
    try {
      if (piece.bytes != stripe.piece_bytes() ||
          !library_.disks()[piece.disk]
               .begin([end = piece.slot().end()](DiskFolder& files) { return files.grow_to(end); })
               .get())
        return false;
    } catch (const DiskError&) {
      return false;
    }
    const auto write = [&](const auto& done) {
      library_.engine().write(piece, stripe.piece(piece.number), kRepairSlack, done);
    };
    if (library_.wait_for(as_future<int>(write)) != 0 ||
        library_.wait_for(library_.engine().check(piece, kRepairSlack)) != 0)
      return false;
    rewritten_on_.insert(piece.disk);
    report_.rewritten_on.insert(piece.disk);
    count(piece);
    return true;
  }

  void sync_rewritten() {
    for (const DiskId disk : rewritten_on_) {
      try {
        library_.disks()[disk].begin([](const DiskFolder& files) { files.sync_slots(); }).get();
      } catch (const DiskError& error) {
        spdlog::warn("{}", error.what());
      }
    }
  }

  [[nodiscard]] std::vector<PieceSwap> plan_swaps(std::span<const Piece> gained) {
    std::map<std::pair<BlobId, std::uint64_t>, std::vector<Piece>> by_block;
    for (const Piece& piece : gained) by_block[{piece.blob, piece.block}].push_back(piece);
    std::vector<PieceSwap> swaps;
    unfinished_.clear();
    for (BlockState& state : states_) {
      const BlockAddress& address = state.task->address;
      PieceSwap swap{address.clip, by_block[{address.blob, address.block}]};
      std::size_t healthy = swap.gained.size();
      std::size_t unchecked = 0;
      for (const CheckedPiece& each : state.kept()) {
        if (std::ranges::count(swap.gained, each.piece.number, &Piece::number) > 0) {
          swap.dropped.push_back(each.piece);
        } else if (each.health <= ReplicaHealth::kUnchecked) {
          ++(each.health == ReplicaHealth::kHealthy ? healthy : unchecked);
        }
      }
      if (healthy + unchecked < state.clip->redundancy.pieces) unfinished_.insert(state.clip->name);
      for (const CheckedPiece& surplus : std::span(state.pieces).subspan(state.kept().size())) {
        if (healthy == state.clip->redundancy.pieces) swap.dropped.push_back(surplus.piece);
      }
      if (swap.gained.empty() && swap.dropped.empty()) continue;
      if (swaps.empty() || swaps.back().clip != swap.clip) swaps.push_back({swap.clip});
      std::ranges::move(swap.gained, std::back_inserter(swaps.back().gained));
      std::ranges::move(swap.dropped, std::back_inserter(swaps.back().dropped));
    }
    return swaps;
  }

  void close(std::span<const PieceSwap> swaps, const std::string& cause) {
    std::vector<BlockAddress> addresses(states_.size());
    std::ranges::transform(states_, addresses.begin(),
                           [](const BlockState& each) { return each.task->address; });
    library_.wait_for(library_.engine().relocate(std::move(addresses)));
    for (const PieceSwap& swap : swaps) {
      for (const Piece& piece : swap.dropped) library_.disks()[piece.disk].release(piece.slot());
      for (const Piece& piece : swap.gained) count(piece);
    }
    for (const std::string& name : unfinished_) {
      if (report_.unreadable.contains(name)) continue;
      report_.endangered.insert(name);
      report_.cause = cause;
    }
  }

  void count(const Piece& written) {
    ++report_.pieces_written;
    report_.bytes_written += written.bytes;
  }

  Library& library_;
  RepairReport& report_;
  bool is_thorough_;
  LibrarySettings settings_ = library_.settings();

  std::deque<BlockState> states_;
  std::set<DiskId> rewritten_on_;
  std::set<std::string> unfinished_;
};

}  // namespace

std::size_t BlockRepairer::batch_size() const {
  constexpr std::size_t kBlocksPerDisk = 16;
  constexpr std::size_t kExtentsPerDisk = 4;
  return std::max(kBlocksPerDisk, kExtentsPerDisk * library_.settings().extent_length()) *
         library_.disks().size();
}

void BlockRepairer::repair_blocks(std::span<const RepairTask> tasks) {
  if (tasks.empty()) return;
  const std::scoped_lock lock(library_.repair_mutex());
  RepairBatch batch(library_, report_, is_thorough_);
  for (const RepairTask& task : tasks) batch.add(task, catalog_);
  batch.run();
}

}  // namespace stripecast::storage
