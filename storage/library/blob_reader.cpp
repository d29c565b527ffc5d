#include "storage/library/blob_reader.hpp"

#include <algorithm>

namespace stripecast::storage {
namespace {

constexpr std::uint64_t kBlocksAhead = 8;

Delivery wait_for_delivery(Library& library, ReaderId reader, Demand demand) {
  return library.wait_for(as_future<Delivery>(
      [&](const auto& done) { library.engine().read(reader, std::move(demand), done); }));
}

}  // namespace

void read_blob(Library& library, const ClipHandle& clip, const Blob& blob,
               const std::function<void(std::span<const std::byte>)>& sink, std::uint64_t offset,
               std::uint64_t until) {
  const ReaderClaim reader(library.engine());
  const std::uint32_t block_size = library.settings().block_size;
  const std::uint32_t extent = library.settings().extent_length();
  for (until = std::min(until, blob.bytes); offset < until;) {
    const std::uint64_t first = offset / block_size;
    const auto begin = static_cast<std::uint32_t>(offset % block_size);
    // To the end of an extent, so that each is read in one.
    const std::uint64_t end = std::min({count_of(extent, first + kBlocksAhead) * extent,
                                        first + kMaxWants, count_of(block_size, until)});
    const auto deadline = Clock::now() + kIngestSlack;
    Demand demand{clip, blob.id};
    for (std::uint64_t block = first; block < end; ++block) {
      const auto due = deadline + std::chrono::milliseconds(block - first);
      demand.wants.push_back({block, block == first ? begin : 0, {due}, due});
    }
    const Delivery delivery = wait_for_delivery(library, reader.id(), std::move(demand));
    if (!delivery.buffer) throw std::runtime_error(delivery.error);
    sink(delivery.buffer->memory.subspan(
        begin, std::min<std::uint64_t>(delivery.bytes.end - begin, until - offset)));
    offset += delivery.bytes.end - begin;
  }
}

RepairRead::RepairRead(Library& library, ClipHandle clip, BlobId blob, std::uint64_t block)
    : library_(library),
      reader_(library.engine()),
      demand_{.clip = std::move(clip), .blob = blob, .is_passing = true} {
  const auto due = Clock::now() + kRepairSlack;
  demand_.wants.push_back({block, 0, {due}, due});
  library.engine().read(reader_.id(), demand_, [](const Delivery& /*too_early*/) {});
}

bool RepairRead::copy_to(std::span<std::byte> content) {
  for (std::uint32_t& begin = demand_.wants.front().begin; begin < content.size();) {
    const Delivery delivery = wait_for_delivery(library_, reader_.id(), demand_);
    if (!delivery.buffer) return false;
    std::ranges::copy(delivery.buffer->memory.subspan(begin, delivery.bytes.end - begin),
                      &content[begin]);
    begin = delivery.bytes.end;
  }
  return true;
}

}  // namespace stripecast::storage
