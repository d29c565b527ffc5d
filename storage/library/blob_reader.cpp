#include "storage/library/blob_reader.hpp"

#include <algorithm>
#include <future>

namespace stripecast::storage {
namespace {

constexpr std::uint64_t kBlocksAhead = 8;

class BackgroundReader {
 public:
  explicit BackgroundReader(Engine& engine) : engine_(engine), id_(engine.new_reader()) {}
  BackgroundReader(const BackgroundReader&) = delete;
  BackgroundReader& operator=(const BackgroundReader&) = delete;
  ~BackgroundReader() { engine_.leave(id_); }

  Delivery wait_for(Demand demand) {
    auto promise = std::make_shared<std::promise<Delivery>>();
    std::future<Delivery> delivery = promise->get_future();
    engine_.read(id_, std::move(demand), [promise = std::move(promise)](Delivery result) {
      promise->set_value(std::move(result));
    });
    return delivery.get();
  }

 private:
  Engine& engine_;
  ReaderId id_;
};

}  // namespace

void read_blob(Engine& engine, const ClipHandle& clip, const Blob& blob,
               const std::function<void(std::span<const std::byte>)>& sink) {
  BackgroundReader reader(engine);
  const std::uint32_t block_size = engine.block_size();
  for (std::uint64_t offset = 0; offset < blob.bytes;) {
    const std::uint64_t first = offset / block_size;
    const auto begin = static_cast<std::uint32_t>(offset % block_size);
    const std::uint64_t end = std::min(first + kBlocksAhead, count_of(block_size, blob.bytes));
    const auto deadline = std::chrono::steady_clock::now() + kBackgroundPatience;
    Demand demand{clip, blob.id};
    for (std::uint64_t block = first; block < end; ++block) {
      const auto due = deadline + std::chrono::milliseconds(block - first);
      demand.wants.push_back({block, block == first ? begin : 0, {due}, due});
    }
    const Delivery delivery = reader.wait_for(std::move(demand));
    if (!delivery.buffer) throw std::runtime_error(delivery.error);
    sink(delivery.buffer->memory.subspan(begin, delivery.bytes.end - begin));
    offset += delivery.bytes.end - begin;
  }
}

}  // namespace stripecast::storage
