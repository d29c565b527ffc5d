#include "storage/engine/demand_table.hpp"

#include <algorithm>

namespace stripecast::storage {

const BlockDemand& DemandTable::of(CacheKey key) const {
  static const BlockDemand none;
  const auto found = blocks_.find(key);
  return found == blocks_.end() ? none : found->second;
}

std::vector<CacheKey> DemandTable::wanted_blocks() const {
  std::vector<CacheKey> keys;
  keys.reserve(blocks_.size());
  for (const auto& [key, demand] : blocks_) keys.push_back(key);
  return keys;
}

void DemandTable::claim(CacheKey key, ReaderId reader, const Demand& demand,
                        const WantedBlock& want) {
  BlockDemand& block = blocks_[key];
  block.clip = demand.clip;
  if (block.claims.insert_or_assign(reader, Claim{want, demand.view}).second && demand.view)
    ++block.claims_by_view[*demand.view];
  block.needed_until = std::max(block.needed_until, want.needed_until);
  block.waiters.erase(reader);
}

void DemandTable::answer(CacheKey key,
                         const std::function<std::optional<Delivery>(std::uint32_t)>& deliver) {
  const auto found = blocks_.find(key);
  if (found == blocks_.end()) return;
  std::erase_if(found->second.waiters, [&](const auto& waiter) {
    const auto delivery = deliver(found->second.claims.at(waiter.first).want.begin);
    if (delivery) waiter.second(*delivery);
    return delivery.has_value();
  });
}

std::optional<DemandTable::Reader> DemandTable::set_reader(ReaderId id, Reader reader) {
  std::optional<Reader> before;
  if (const auto known = readers_.extract(id)) before = std::move(known.mapped());
  if (before)
    std::erase_if(before->claimed,
                  [&](CacheKey key) { return std::ranges::count(reader.claimed, key) > 0; });
  for (const CacheKey key : before ? std::span(before->claimed) : std::span<CacheKey>()) {
    const auto block = blocks_.find(key);
    if (block == blocks_.end()) continue;
    const auto claim = block->second.claims.extract(id);
    if (const auto view = claim ? claim.mapped().view : std::nullopt;
        view && --block->second.claims_by_view[*view] == 0)
      block->second.claims_by_view.erase(*view);
    block->second.waiters.erase(id);
    if (block->second.claims.empty()) blocks_.erase(block);
  }
  if (!reader.claimed.empty()) readers_.emplace(id, std::move(reader));
  return before;
}

}  // namespace stripecast::storage
