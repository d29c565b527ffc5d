#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <map>
#include <memory>
#include <unordered_map>

#include "storage/engine/demand.hpp"

namespace stripecast::storage {

// One reader's interest in one block.
struct Claim {
  WantedBlock want;
  std::optional<scheduler::ViewId> view;
};

// All that readers want of one block.
struct BlockDemand {
  ClipHandle clip;
  std::map<ReaderId, Claim> claims;
  std::map<scheduler::ViewId, int> claims_by_view;
  std::map<ReaderId, DeliveryHandler> waiters;
  scheduler::TimePoint needed_until;
};

// Which reader is heading for which blocks.
class DemandTable {
 public:
  // It has no claims if nobody wants the block.
  [[nodiscard]] const BlockDemand& of(CacheKey key) const;
  [[nodiscard]] std::size_t readers() const { return readers_.size(); }
  [[nodiscard]] std::vector<CacheKey> wanted_blocks() const;

  // Drops any handler that the reader has waiting for the block.
  void claim(CacheKey key, ReaderId reader, const Demand& demand, const WantedBlock& want);
  void wait(CacheKey key, ReaderId reader, DeliveryHandler handler) {
    blocks_.at(key)->waiters[reader] = std::move(handler);
  }
  // Calls and forgets each waiter for whose offset `deliver` has an answer.
  void answer(CacheKey key, const std::function<std::optional<Delivery>(std::uint32_t)>& deliver);
  // With the claims on it.
  void erase(CacheKey key);

  struct Reader {
    std::optional<scheduler::ViewId> view;
    BlobId blob{};
    std::vector<WantedBlock> wants;
    std::vector<CacheKey> claimed;  // One for each want.
    bool has_lost_a_claim = false;
  };
  // For each want of the demand, its block if the reader has claimed it in just that way before and
  // is not about to wait for it. Most of a demand is like the last, and so needs no work.
  [[nodiscard]] std::vector<std::optional<CacheKey>> standing_claims(ReaderId id,
                                                                     const Demand& demand) const;
  // Withdraws the reader's other claims, and returns its view and those blocks; nothing if it is
  // new. With no claims, it is forgotten.
  std::optional<Reader> set_reader(ReaderId id, Reader reader);

 private:
  boost::unordered_flat_map<CacheKey, std::unique_ptr<BlockDemand>> blocks_;
  std::unordered_map<ReaderId, Reader> readers_;
};

}  // namespace stripecast::storage
