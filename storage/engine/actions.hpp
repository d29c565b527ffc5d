// What the engine has its host do, and what the host answers.
#pragma once

#include <string>
#include <vector>

#include "scheduler/disks/disk_health.hpp"
#include "storage/cache/block_cache.hpp"
#include "storage/format/stripe.hpp"

namespace stripecast::storage {

struct DiskRequest {
  scheduler::Transfer transfer;
  AlignedMemory memory;  // Without an owner, the bytes are read only to be verified.
  Checksums checksums;   // Of the piece, for a read.
};

struct DiskResult {
  scheduler::TransferId id{};
  int error = 0;  // An errno value.
  ChunkSet bad_chunks;
};

// A whole block, to be read from a node's origin into the buffer.
struct FetchRequest {
  CacheKey key{};
  BlobId blob{};
  std::uint64_t offset = 0;
  std::uint32_t bytes = 0;
  std::shared_ptr<Buffer> buffer;
};

struct FetchFailure {
  std::string cause;
  bool is_transient = false;  // The block may well be in the store.
  bool is_outage = false;     // No other block can be had either.
};

// A question for the catalog, which the host gives back with the block's pieces filled in.
struct Lookup {
  LookupId id{};
  BlobId blob{};
  std::uint64_t block = 0;
  CacheKey key{};
  bool is_for_viewer = false;
  std::vector<Piece> pieces;
};

struct EngineActions {
  std::vector<DiskRequest> transfers;  // To start now, in this order.
  std::vector<FetchRequest> fetches;
  std::vector<Lookup> lookups;  // To be answered together.
  std::vector<std::pair<DiskId, scheduler::DiskCondition>> changed_conditions;
  std::optional<scheduler::TimePoint> wake;  // When to act again, if no event comes first.
};

}  // namespace stripecast::storage
