#include "tests/storage/open_library.hpp"

#include <sys/eventfd.h>

#include "storage/setup/create_library.hpp"
#include "tests/storage/fake_library.hpp"

namespace stripecast::storage {
namespace {

class FaultyQueue final : public IoQueue {
 public:
  FaultyQueue(std::unique_ptr<IoQueue> real, int wakeup,
              std::span<const std::atomic<QueueFault>> faults)
      : real_(std::move(real)), wakeup_(wakeup), faults_(faults) {}

  void start(std::span<const IoRequest> requests) override {
    for (const IoRequest& request : requests) {
      const QueueFault fault = faults_[index_of(request.disk)];
      if (fault == QueueFault::kNone) real_->start({&request, 1});
      if (fault == QueueFault::kError) {
        failures_.push_back({request.id, EIO});
        ::eventfd_write(wakeup_, 1);
      }
    }
  }

  std::vector<IoResult> take_results() override {
    std::vector<IoResult> results = std::exchange(failures_, {});
    for (const IoResult& result : real_->take_results()) results.push_back(result);
    return results;
  }

 private:
  std::unique_ptr<IoQueue> real_;
  int wakeup_;
  std::span<const std::atomic<QueueFault>> faults_;
  std::vector<IoResult> failures_;
};

}  // namespace

OpenLibrary::OpenLibrary() {
  for (std::size_t disk = 0; disk < kDisks; ++disk) disks.push_back(folder / std::to_string(disk));
  create_library(folder / "library", {.block_size = kBlockSize, .seed = 1}, disks);
  reopen();
}

void OpenLibrary::reopen() {
  library.reset();
  const auto make_queue = [this](int wakeup) {
    return std::make_unique<FaultyQueue>(real_queue(wakeup), wakeup, faults);
  };
  library.emplace(LibraryLock::try_take(folder / "library").value(),
                  OpenSettings{.engine = settings, .make_queue = make_queue});
}

void OpenLibrary::put(const std::string& name, const std::string& bytes, bool replace) {
  put_clip(*library, name, bytes, replace);
}

std::string OpenLibrary::read(const ClipHandle& clip) { return read_clip(*library, clip); }

std::uint64_t OpenLibrary::bytes_read() {
  std::uint64_t total = 0;
  for (const DiskStats& disk : stats().dispatch.disks) total += disk.bytes_read;
  return total;
}

std::uint64_t OpenLibrary::slot_file_bytes() const {
  std::uint64_t total = 0;
  for (const auto& disk : disks) {
    if (exists(disk / "slots-0000")) total += file_size(disk / "slots-0000");
  }
  return total;
}

}  // namespace stripecast::storage
