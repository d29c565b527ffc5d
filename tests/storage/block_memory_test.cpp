#include "storage/cache/blocks/block_memory.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include <fstream>

#include "tests/support/process.hpp"

namespace stripecast::tests {
namespace {

constexpr std::uint32_t kBlock = 1 << 20;

bool has_huge_pages() {
  std::ifstream figures("/proc/self/smaps_rollup");
  for (std::string word; figures >> word;) {
    if (word == "ShmemPmdMapped:") return figures >> word && word != "0";
  }
  return false;
}

TEST(BlockMemory, LeavesBytesOnTheirWayAloneWhenHalfOfAHugePageGoes) {
  const auto memory = std::make_shared<storage::BlockMemory>(8 * kBlock, kBlock);
  std::array buffers{memory->allocate(kBlock), memory->allocate(kBlock)};
  for (const auto& buffer : buffers) std::ranges::fill(buffer->memory, std::byte{'a'});
  for (const auto& buffer : buffers) memory->favour(buffer);
  if (!eventually(has_huge_pages, std::chrono::seconds(5)))
    GTEST_SKIP() << "The kernel gives no huge page.";

  std::array<int, 2> ends{};
  ASSERT_EQ(::pipe(ends.data()), 0);
  const std::array pipe{storage::Descriptor(ends[0]), storage::Descriptor(ends[1])};
  std::string sent(8192, '\0');
  auto offset = static_cast<off_t>(buffers[0]->file_offset);
  ASSERT_EQ(::sendfile(pipe[1].get(), buffers[0]->descriptor, &offset, sent.size()), sent.size());

  for (auto& buffer : buffers) {
    buffer.reset();
    std::vector<std::shared_ptr<storage::Buffer>> others;
    while (auto other = memory->allocate(kBlock))
      std::ranges::fill(others.emplace_back(other)->memory, std::byte{'b'});
  }
  ASSERT_EQ(::read(pipe[0].get(), sent.data(), sent.size()), sent.size());
  EXPECT_TRUE(sent == std::string(sent.size(), 'a'));
  EXPECT_TRUE(eventually([&] { return memory->used() == 0; }));
}

}  // namespace
}  // namespace stripecast::tests
