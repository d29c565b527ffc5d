#include "storage/engine/demand_table.hpp"

#include <algorithm>

namespace stripecast::storage {

const BlockDemand& DemandTable::of(CacheKey key) const {
  static const BlockDemand none;
  const auto found = blocks_.find(key);
  return found == blocks_.end() ? none : *found->second;
}

std::vector<CacheKey> DemandTable::wanted_blocks() const {
  std::vector<CacheKey> keys;
  keys.reserve(blocks_.size());
  for (const auto& [key, demand] : blocks_) keys.push_back(key);
  return keys;
}

void DemandTable::claim(CacheKey key, ReaderId reader, const Demand& demand,
                        const WantedBlock& want) {
  std::unique_ptr<BlockDemand>& known = blocks_[key];
  if (!known) known = std::make_unique<BlockDemand>();
  BlockDemand& block = *known;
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
  std::erase_if(found->second->waiters, [&](const auto& waiter) {
    const auto delivery = deliver(found->second->claims.at(waiter.first).want.begin);
    if (delivery) waiter.second(*delivery);
    return delivery.has_value();
  });
}

void DemandTable::erase(CacheKey key) {
  const auto block = blocks_.find(key);
  if (block == blocks_.end()) return;
  for (const auto& [id, claim] : block->second->claims) {
    if (const auto reader = readers_.find(id); reader != readers_.end())
      reader->second.has_lost_a_claim = true;
  }
  blocks_.erase(block);
}

std::vector<std::optional<CacheKey>> DemandTable::standing_claims(ReaderId id,
                                                                  const Demand& demand) const {
  std::vector<std::optional<CacheKey>> keys(demand.wants.size());
  const auto found = readers_.find(id);
  if (found == readers_.end()) return keys;
  const Reader& before = found->second;
  if (before.has_lost_a_claim || before.blob != demand.blob || before.view != demand.view)
    return keys;
  for (std::size_t want = 1; want < keys.size(); ++want) {
    const std::uint64_t place = demand.wants[want].block - before.wants.front().block;
    if (place > 0 && place < before.wants.size() && before.wants[place] == demand.wants[want])
      keys[want] = before.claimed[place];
  }
  return keys;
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
    const auto claim = block->second->claims.extract(id);
    if (const auto view = claim ? claim.mapped().view : std::nullopt;
        view && --block->second->claims_by_view[*view] == 0)
      block->second->claims_by_view.erase(*view);
    block->second->waiters.erase(id);
    if (block->second->claims.empty()) blocks_.erase(block);
  }
  if (!reader.claimed.empty()) readers_.emplace(id, std::move(reader));
  return before;
}

}  // namespace stripecast::storage
