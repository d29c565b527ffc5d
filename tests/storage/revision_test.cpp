// Clips whose blobs an edit changes.
#include <spdlog/spdlog.h>

#include <list>

#include "tests/storage/fake_library.hpp"

namespace stripecast::storage {
namespace {

class Revision : public testing::Test {
 protected:
  Revision() { machine.put("clip", first); }

  std::uint64_t used_bytes() {
    machine.library->reclaim();
    std::uint64_t used = 0;
    for (const Disk* disk : machine.library->disks().current()) used += disk->used_bytes();
    return used;
  }

  static constexpr std::size_t kDisks = 5;
  const std::string first = tests::random_bytes(3 * FakeLibrary::kBlockSize, 1);
  const std::string second = tests::random_bytes(FakeLibrary::kBlockSize, 2);
  TemporaryFolder root;
  FakeLibrary machine{root.path(), kDisks, {1, 2}};
};

TEST_F(Revision, FreesADroppedBlobOnceItsOwnReadersHaveGone) {
  ClipHandle before = machine.library->find("clip");
  machine.edit("clip", second);
  const ClipHandle after = machine.library->find("clip");
  EXPECT_EQ(after->id, before->id);
  EXPECT_EQ(used_bytes(), 2 * (first.size() + second.size()));
  before.reset();
  EXPECT_EQ(used_bytes(), 2 * second.size());
  EXPECT_TRUE(read_clip(*machine.library, after) == second);
}

TEST_F(Revision, CanBeReadToItsEndAfterAnEditAndARemoval) {
  const ClipHandle before = machine.library->find("clip");
  machine.edit("clip", second, 1);
  machine.remove("clip");
  machine.put("other", tests::random_bytes(4 * FakeLibrary::kBlockSize, 3));
  EXPECT_TRUE(read_clip(*machine.library, before) == first);
}

TEST_F(Revision, GivesNewBlobsAsManyCopiesAsTheClipHas) {
  machine.maintenance->set_copies(std::array{std::string("clip")}, 3, ignore_progress);
  machine.edit("clip", second, 1);
  machine.maintenance->restore_redundancy(ignore_progress);
  EXPECT_EQ(used_bytes(), 3 * (first.size() + second.size()));
}

// That disk may be the only one to have heard that the edit was done.
TEST_F(Revision, IsWholeOrUndoneAfterACrashWithAnyDiskAway) {
  spdlog::set_level(spdlog::level::off);
  std::list<FakeLibrary> images;
  machine.files->set_hook([&](const FakeFileSystem::Path& /*disk*/) {
    images.emplace_back(machine, machine.files->copy());
  });
  machine.edit("clip", second);
  machine.files->set_hook(nullptr);
  for (std::size_t write = 0; const FakeLibrary& image : images) {
    for (std::size_t away = 0; away < kDisks; ++away) {
      FakeLibrary survivor(image, image.files->copy());
      survivor.files->set_fault(survivor.disk(away), FakeFileSystem::Fault::kDead);
      survivor.open();
      survivor.put("other", tests::random_bytes(4 * FakeLibrary::kBlockSize, 3));
      survivor.files->heal();
      survivor.open();
      const std::string found = survivor.contents().at("clip");
      EXPECT_TRUE(found == first || found == second) << "write " << write << ", disk " << away;
    }
    ++write;
  }
  spdlog::set_level(spdlog::level::info);
}

}  // namespace

}  // namespace stripecast::storage
