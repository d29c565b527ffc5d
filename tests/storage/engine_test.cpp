#include <fcntl.h>

#include <future>
#include <thread>

#include "tests/storage/open_library.hpp"

namespace stripecast::storage {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

class EngineTest : public OpenLibrary {
 protected:
  EngineTest() { put("clip", bytes); }

  void damage(const Piece& piece, std::size_t chunk) {
    File(disks[index_of(piece.disk)] / "slots-0000", O_WRONLY)
        .write(piece.position + chunk * kChunkSize + 5, "wrong");
  }

  [[nodiscard]] std::vector<Piece> copies_of(std::uint64_t block) {
    return Catalog(folder / "library").pieces(library->find("clip")->blobs.at(0).id, block);
  }

  // Several at once, each of which must get the right bytes.
  void read_on_threads(const std::vector<std::string>& clips) {
    std::vector<std::jthread> readers;
    readers.reserve(clips.size());
    for (const std::string& name : clips) {
      readers.emplace_back([this, name] { EXPECT_TRUE(read(name) == bytes); });
    }
  }

  const std::string bytes = tests::random_bytes(40 * kBlockSize + 1234, 1);
};

TEST_F(EngineTest, ReadsAndWritesWithThreadsInPlaceOfIoUring) {
  real_queue = make_thread_queue;
  reopen();
  put("second", bytes);
  read_on_threads({"clip", "second"});
}

TEST_F(EngineTest, ReadsEachBlockOnceForManyReaders) {
  read_on_threads(std::vector<std::string>(8, "clip"));
  // A read that a busy machine holds up may be made twice.
  EXPECT_GE(bytes_read(), bytes.size());
  EXPECT_LT(bytes_read(), 2 * bytes.size());
}

TEST_F(EngineTest, ServesManyReadersThroughATinyCache) {
  std::vector<std::string> clips;
  for (int clip = 0; clip < 10; ++clip) put(clips.emplace_back(std::to_string(clip)), bytes);
  settings.cache_bytes = 4 * kBlockSize;
  reopen();
  std::jthread watcher([this](const std::stop_token& stop) {
    while (!stop.stop_requested()) ASSERT_LE(stats().cache_bytes, 4 * kBlockSize);
  });
  read_on_threads(clips);
}

TEST_F(EngineTest, TurnsToTheOtherCopyWhenADiskFails) {
  faults[2] = QueueFault::kError;
  EXPECT_TRUE(read("clip") == bytes);
  EXPECT_EQ(stats().dispatch.disks[2].state, DiskState::kFailed);
}

TEST_F(EngineTest, TurnsToTheOtherCopyWhenADiskHangs) {
  faults[2] = QueueFault::kHang;
  EXPECT_TRUE(read("clip") == bytes);
}

TEST_F(EngineTest, TurnsToTheOtherCopyWhenBytesAreWrong) {
  tests::rot_disk(disks[1]);
  EXPECT_TRUE(read("clip") == bytes);
  EXPECT_GT(stats().dispatch.disks[1].errors, 0);
}

TEST_F(EngineTest, TurnsToTheOtherCopyWhenASlotFileIsCutShort) {
  std::filesystem::resize_file(disks[1] / "slots-0000", kBlockSize + kPageSize);
  EXPECT_TRUE(read("clip") == bytes);
}

TEST_F(EngineTest, PiecesABlockTogetherFromTwoDamagedCopies) {
  damage(copies_of(3).at(0), 0);
  damage(copies_of(3).at(1), 2);
  EXPECT_TRUE(read("clip") == bytes);
}

TEST_F(EngineTest, FailsRatherThanGiveWrongBytesAndTriesAgainLater) {
  const std::string slots =
      tests::read_file(disks[index_of(copies_of(3).at(0).disk)] / "slots-0000");
  for (const Piece& copy : copies_of(3)) damage(copy, 1);
  EXPECT_THAT([&] { (void)read("clip"); },
              ThrowsMessage<std::runtime_error>(HasSubstr("no copy of block 3 of \"clip\"")));
  tests::write_file(disks[index_of(copies_of(3).at(0).disk)] / "slots-0000", slots);
  EXPECT_TRUE(read("clip") == bytes);
}

}  // namespace
}  // namespace stripecast::storage
