#include "storage/cache/block_memory.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "tests/support/process.hpp"

namespace stripecast::tests {
namespace {

constexpr std::uint32_t kBlock = 1 << 20;

// Holds pages as a socket does after sendfile has returned.
class Underway {
 public:
  explicit Underway(const storage::Buffer& buffer) {
    std::array<int, 2> ends{};
    EXPECT_EQ(::pipe(ends.data()), 0);
    exit_ = storage::Descriptor(ends[0]);
    const storage::Descriptor entrance(ends[1]);
    auto offset = static_cast<off_t>(buffer.file_offset);
    EXPECT_EQ(::sendfile(entrance.get(), buffer.descriptor, &offset, kBytes), kBytes);
  }

  [[nodiscard]] bool arrives_as(char letter) const {
    std::string bytes(kBytes, '\0');
    return ::read(exit_.get(), bytes.data(), kBytes) == kBytes &&
           bytes == std::string(kBytes, letter);
  }

 private:
  static constexpr int kBytes = 8192;

  storage::Descriptor exit_;
};

class BlockMemory : public testing::Test {
 protected:
  std::shared_ptr<storage::Buffer> filled_with(char letter) {
    auto buffer = memory->allocate(kBlock);
    if (buffer) std::ranges::fill(buffer->memory, static_cast<std::byte>(letter));
    return buffer;
  }

  void overwrite_all_free_places() {
    for (std::vector all{filled_with('b')}; all.back();) all.push_back(filled_with('b'));
  }

  // Null if the kernel gives no huge page.
  std::shared_ptr<storage::Buffer> promoted(char letter) {
    const auto buffer = filled_with(letter);
    std::shared_ptr<storage::Buffer> copy;
    const auto is_promoted = [&] { return (copy = memory->promote(*buffer, kBlock)) != nullptr; };
    return eventually(is_promoted, std::chrono::seconds(5)) ? copy : nullptr;
  }

  std::shared_ptr<storage::BlockMemory> memory =
      std::make_shared<storage::BlockMemory>(8 * kBlock, kBlock);
};

TEST_F(BlockMemory, KeepsThePagesOfABlockThatWasNeverLent) {
  filled_with('a').reset();
  EXPECT_EQ(memory->used(), 0);
  EXPECT_EQ(memory->allocate(kBlock)->memory.back(), std::byte{'a'});
}

TEST_F(BlockMemory, LeavesBytesOnTheirWayAloneWhenTheirPlaceIsUsedAgain) {
  auto buffer = filled_with('a');
  buffer->is_lendable = true;
  const Underway underway(*buffer);
  buffer.reset();
  overwrite_all_free_places();
  EXPECT_TRUE(underway.arrives_as('a'));
}

TEST_F(BlockMemory, LeavesBytesOnTheirWayAloneWhenHalfOfAHugePageGoes) {
  std::array buffers{promoted('a'), promoted('a')};
  if (!buffers[0] || !buffers[1]) GTEST_SKIP() << "The kernel gives no huge page.";
  EXPECT_EQ(memory->used(), 2 * kBlock);
  EXPECT_EQ(memory->promote(*buffers[0], kBlock), nullptr);
  const std::weak_ptr<storage::Buffer> remembered = buffers[0];
  const Underway underway(*buffers[0]);

  for (auto& buffer : buffers) {
    buffer.reset();
    const std::array others{promoted('b'), promoted('b')};
    overwrite_all_free_places();
  }
  EXPECT_TRUE(underway.arrives_as('a'));
  EXPECT_EQ(memory->used(), 0);
}

}  // namespace
}  // namespace stripecast::tests
