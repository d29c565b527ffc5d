#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <unordered_map>
#include <vector>

#include "scheduler/cache/eviction_order.hpp"
#include "scheduler/policy_kind.hpp"
#include "storage/cache/blocks/cached_block.hpp"
#include "storage/cache/demand.hpp"
#include "storage/cache/fetcher.hpp"
#include "storage/cache/gate.hpp"
#include "storage/engine/dispatcher.hpp"

namespace stripecast::storage {

// Turns readers' demands into disk jobs, one for each block however many want it, and keeps what
// was read for as long as memory allows.
class BlockCache final : public JobOwner {
 public:
  // Gives the pieces of a block that lie on disks that can be reached.
  using Locator = std::function<std::vector<Piece>(BlobId blob, std::uint64_t block)>;

  // With a `fetcher`, a block that the disks cannot give comes from there.
  BlockCache(Dispatcher& dispatcher, BlockMemory& memory, Gate& gate, std::uint32_t block_size,
             scheduler::PolicyKind policy, Locator locate, Fetcher* fetcher);

  // Replaces the reader's last demand, whose handler is dropped if it has not been called. A reader
  // that is not waiting gives none.
  void read(ReaderId reader, const Demand& demand, DeliveryHandler handler);
  void leave(ReaderId reader);
  // Finds memory for the blocks that wait for some, most urgent first.
  void make_room();

  // Of what viewers want by then and is not being read yet, counted in whole blocks.
  [[nodiscard]] double blocks_due(scheduler::TimePoint time) const;
  // This view and all newer ones get only the disk time that nothing else wants.
  void hold_back(std::optional<scheduler::ViewId> first);

  // These look again where the pieces of blocks are.
  void relocate(BlobId blob, std::uint64_t block);
  void relocate_all();
  // Stops waiting for a disk that hangs.
  void give_up_on(DiskId disk);
  [[nodiscard]] std::vector<BlockAddress> take_damage();

  // In block_cache_fetches.cpp.
  void collect_fetches();
  [[nodiscard]] std::vector<BlockAddress> take_fetched();
  [[nodiscard]] FetchStats fetch_stats() const { return fetch_stats_; }

 private:
  using CacheKey = scheduler::CacheKey;

  struct Address {
    BlobId blob{};
    std::uint64_t block = 0;
    ReaderId owner{};  // Set if the block is read for this reader alone.

    auto operator<=>(const Address&) const = default;
  };

  struct Claim {
    Want want;
    std::optional<scheduler::ViewId> view;
  };

  struct OpenJob {
    scheduler::JobId id{};
    scheduler::ByteRange unissued;
    scheduler::Urgency urgency;
    int needed = 1;
    bool is_for_viewer = false;
  };

  struct Fetch {
    ClipId clip{};
    bool is_submitted = false;
    std::optional<Fetcher::Failure> failure;
  };

  struct Reader {
    std::optional<scheduler::ViewId> view;
    std::vector<CacheKey> claimed;
  };

  struct Entry {
    CacheKey key{};
    Address address;
    std::unique_ptr<CachedBlock> block;
    ClipHandle clip;  // Held only while the block is wanted or being read.
    std::map<ReaderId, Claim> claims;
    std::map<ReaderId, DeliveryHandler> waiters;
    scheduler::TimePoint needed_until;
    std::optional<OpenJob> job;
    std::optional<Fetch> fetch;                       // Once the disks are given up on.
    std::optional<scheduler::TimePoint> hungry_rank;  // Its place in `hungry_`, while there.
    std::size_t restarts = 0;
    bool is_worth_keeping = false;
    std::uint32_t readers_seen = 0;

    [[nodiscard]] bool is_being_fetched() const { return fetch && fetch->is_submitted; }
  };

  struct Read {
    CacheKey entry{};
    ClipHandle clip;
    std::weak_ptr<Buffer> buffer;
    Piece piece;
  };

  Pages on_start(const scheduler::Transfer& transfer) override;
  int on_finish(const scheduler::Transfer& transfer, int error) override;
  void on_stuck(const scheduler::Transfer& transfer) override;
  [[nodiscard]] ClipHandle clip_of(scheduler::JobId job) const override;

  [[nodiscard]] Address address_for(ReaderId reader, BlobId blob, std::uint64_t block) const;
  [[nodiscard]] Entry& find_or_add(const Address& address, const Manifest& clip);
  void locate(Entry& entry);
  void restart(Entry& entry);
  [[nodiscard]] Entry* entry_of(const Read& read);
  void promote(Entry& entry);
  void withdraw(ReaderId reader, CacheKey key);

  // Brings the entry's job and rank up to date, and may erase it.
  void refresh(Entry& entry);
  void answer_waiters(Entry& entry) const;
  [[nodiscard]] std::optional<Delivery> delivery_at(const Entry& entry, std::uint32_t offset) const;
  [[nodiscard]] scheduler::Urgency urgency_of(const Claim& claim) const;
  void update_job(Entry& entry);
  // Returns false if the block is still the disks' to give.
  [[nodiscard]] bool update_fetch(Entry& entry);
  void cancel_job(Entry& entry);
  [[nodiscard]] static scheduler::TimePoint hunger_of(const Entry& entry);
  void set_hungry(Entry& entry, std::optional<scheduler::TimePoint> rank);
  void erase(Entry& entry);

  Dispatcher& dispatcher_;
  BlockMemory& memory_;
  Gate& gate_;
  std::uint32_t block_size_;
  scheduler::PolicyKind policy_;
  Locator locate_;
  Fetcher* fetcher_;

  std::uint64_t entries_added_ = 0;
  std::unordered_map<CacheKey, Entry> entries_;
  std::map<Address, CacheKey> keys_;
  std::unordered_map<ReaderId, Reader> readers_;
  std::optional<scheduler::ViewId> first_held_back_;
  std::unordered_map<scheduler::JobId, CacheKey> jobs_;
  std::unordered_map<scheduler::TransferId, Read> reads_;
  std::set<std::pair<scheduler::TimePoint, CacheKey>> hungry_;  // Wanted, but without memory.
  scheduler::EvictionOrder eviction_order_;
  std::set<BlockAddress> damaged_;
  std::set<BlockAddress> fetched_;
  FetchStats fetch_stats_;
};

}  // namespace stripecast::storage
