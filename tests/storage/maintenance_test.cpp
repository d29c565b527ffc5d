#include "storage/maintenance/background_tasks.hpp"
#include "tests/storage/fake_library.hpp"
#include "tests/support/process.hpp"

namespace stripecast::storage {
namespace {

using namespace std::chrono_literals;
using Fault = FakeFileSystem::Fault;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;
using tests::eventually;
using tests::random_bytes;

constexpr std::size_t kDisks = 7;
constexpr std::uint32_t kBlock = FakeLibrary::kBlockSize;

class Maintained : public testing::TestWithParam<Redundancy> {
 protected:
  Maintained() {
    for (const auto& [name, bytes] : clips) site.put(name, bytes);
  }

  [[nodiscard]] std::uint64_t stored(std::size_t disk) {
    return site.library->disks()[scheduler::disk_at(disk)].used_bytes();
  }

  [[nodiscard]] std::uint64_t bytes_written() {
    std::uint64_t total = 0;
    for (const DiskStats& disk : site.library->stats().dispatch.disks) total += disk.bytes_written;
    return total;
  }

  [[nodiscard]] bool is_healthy(const Piece& piece) {
    return site.library->engine().check(piece, {}).get() == 0;
  }

  void reopen_with(std::size_t disk, Fault fault) {
    site.close();
    site.files->set_fault(site.disk(disk), fault);
    site.open();
  }

  const Contents clips{{"long", random_bytes(90 * kBlock + 777, 1)}, {"short", "bytes"}};
  tests::TemporaryFolder root;
  FakeLibrary site{root.path(), kDisks, GetParam()};
};

TEST_P(Maintained, ServesWithAsManyDisksGoneAsItHasSparePieces) {
  for (std::size_t disk = 0; disk < GetParam().pieces - GetParam().needed; ++disk)
    site.files->set_fault(site.disk(disk), disk == 0 ? Fault::kRots : Fault::kDead);
  EXPECT_TRUE(site.contents() == clips);
  EXPECT_EQ(site.state(0), DiskState::kFailed);
}

TEST_P(Maintained, ScrubRewritesBadPiecesAndNamesWhatItCannot) {
  site.damage(site.pieces("long").at(5));
  site.damage(site.pieces("long").at(100));
  RepairReport report = site.maintenance->scrub(ignore_progress);
  EXPECT_TRUE(report.is_healthy());
  EXPECT_EQ(report.pieces_checked, 92 * GetParam().pieces);
  EXPECT_EQ(report.pieces_bad, 2);
  site.expect_in_order();

  for (const Piece& piece : site.pieces("short")) site.damage(piece);
  report = site.maintenance->scrub(ignore_progress);
  EXPECT_THAT(report.unreadable, ElementsAre("short"));
  EXPECT_THROW((void)read_clip(*site.library, site.library->find("short")), std::runtime_error);
  EXPECT_TRUE(read_clip(*site.library, site.library->find("long")) == clips.at("long"));
}

TEST_P(Maintained, RemovesADiskThatIsGoneByWritingToAllOthers) {
  // Repair draws its disks at random, so it takes many pieces for each to be sure of one.
  for (int clip = 0; clip < 300; ++clip) site.put(std::to_string(clip), "bytes");
  const std::uint64_t lost = stored(2);
  reopen_with(2, Fault::kDead);
  EXPECT_TRUE(site.maintenance->remove_disk(site.disk(2), ignore_progress).is_healthy());
  site.expect_in_order();
  EXPECT_LE(bytes_written(), lost);
  const std::vector<DiskStats> disks = site.library->stats().dispatch.disks;
  EXPECT_EQ(disks.size(), kDisks - 1);
  for (const DiskStats& disk : disks) EXPECT_GT(disk.bytes_written, 0);
}

TEST_P(Maintained, GivesANewDiskItsShareAndMovesNothingElse) {
  site.open();
  std::uint64_t total = 0;
  for (std::size_t disk = 0; disk < kDisks; ++disk) total += stored(disk);
  EXPECT_TRUE(site.maintenance->add_disk(site.disk(kDisks), ignore_progress).is_healthy());
  EXPECT_NEAR(static_cast<double>(stored(kDisks)), static_cast<double>(total) / (kDisks + 1),
              0.025 * static_cast<double>(total));
  EXPECT_LE(bytes_written(), stored(kDisks));
  site.expect_in_order();
}

TEST_P(Maintained, KeepsItsPiecesFromANewDiskThatRots) {
  site.files->set_hook([this](const FakeFileSystem::Path& /*disk*/) {
    if (site.files->exists(site.disk(kDisks) / "slots-0000"))
      site.files->set_fault(site.disk(kDisks), Fault::kRots);
  });
  EXPECT_THAT([&] { site.maintenance->add_disk(site.disk(kDisks), ignore_progress); },
              ThrowsMessage<std::runtime_error>(HasSubstr("does not keep")));
  site.expect_in_order();
}

TEST_P(Maintained, RecoversWithADiskMissingAndTakesItBackLater) {
  site.put("removed", random_bytes(9 * kBlock, 2));
  reopen_with(3, Fault::kDead);  // So its journal never hears of the removal.
  site.remove("removed");
  site.maintenance->add_disk(site.disk(kDisks), ignore_progress);
  const Manifest manifest = *site.library->find("long");

  site.files->heal();
  site.files->set_fault(site.disk(1), Fault::kDead);
  site.recover(kDisks + 1, 1);
  EXPECT_TRUE(site.contents() == clips);
  EXPECT_EQ(*site.library->find("long"), manifest);
  EXPECT_EQ(site.state(1), DiskState::kMissing);

  reopen_with(1, Fault::kNone);
  EXPECT_GT(stored(1), 0);
  EXPECT_TRUE(site.maintenance->scrub(ignore_progress).is_healthy());
  EXPECT_TRUE(site.contents() == clips);
  site.expect_in_order();
}

TEST_P(Maintained, RecoversPastDamageInAJournal) {
  site.files->open(site.disk(0) / "journal", FileSystem::Use::kWrite)->write(8, "wrong");
  site.recover(kDisks);
  site.expect_in_order();
}

TEST_P(Maintained, AHangingDiskBlocksNothing) {
  site.settings.engine.hang_time = 300ms;
  site.open();
  site.files->set_fault(site.disk(4), Fault::kHangs);
  EXPECT_TRUE(site.contents() == clips);
  ASSERT_TRUE(eventually([&] { return site.state(4) == DiskState::kFailed; }));
  site.put("more", clips.at("long"));
  site.remove("short");

  site.settings.disk_timeout = 1s;
  site.open();
  EXPECT_EQ(site.state(4), DiskState::kMissing);
  EXPECT_TRUE(site.contents().at("more") == clips.at("long"));
  const BackgroundTasks background(*site.maintenance, {});
  site.files->heal();
  EXPECT_TRUE(eventually([&] { return site.state(4) == DiskState::kOk; }));
}

TEST_P(Maintained, RebuildsOnlyAfterALongOutageAndRefillsTheDiskThatReturns) {
  const std::uint64_t share = stored(5);
  reopen_with(5, Fault::kDead);
  {
    const BackgroundTasks background(*site.maintenance, {.rebuild_after = 1h});
    site.files->heal();
    ASSERT_TRUE(eventually([&] { return site.state(5) == DiskState::kOk; }));
    EXPECT_EQ(bytes_written(), 0);
  }
  reopen_with(5, Fault::kDead);
  const BackgroundTasks background(*site.maintenance, {.rebuild_after = 0s});
  ASSERT_TRUE(eventually([&] { return stored(5) == 0; }));
  site.files->heal();
  EXPECT_TRUE(eventually([&] { return stored(5) > share / 2; }));
  EXPECT_TRUE(site.contents() == clips);
}

TEST_P(Maintained, MendsWhatAReaderMeetsAndThenTheRestOfThatDisk) {
  std::vector<Piece> damaged = site.pieces("long");
  std::erase_if(damaged, [](const Piece& piece) { return piece.disk != DiskId{0}; });
  for (const Piece& piece : damaged) site.damage(piece);
  const BackgroundTasks background(*site.maintenance, {.scrub_every = 0s});
  EXPECT_TRUE(site.contents() == clips);
  EXPECT_TRUE(eventually([&] {
    return std::ranges::all_of(damaged, [this](const Piece& piece) { return is_healthy(piece); });
  }));
}

TEST_P(Maintained, ScrubsInTheBackground) {
  const Piece piece = site.pieces("long").at(50);
  site.damage(piece);
  const BackgroundTasks background(*site.maintenance, {.scrub_every = 1s});
  EXPECT_TRUE(eventually([&] { return is_healthy(piece); }));
}

INSTANTIATE_TEST_SUITE_P(, Maintained,
                         testing::Values(Redundancy{1, 2}, Redundancy{4, 5}, Redundancy{3, 5}),
                         [](const auto& each) {
                           return std::to_string(each.param.needed) + "_of_" +
                                  std::to_string(each.param.pieces);
                         });

TEST(Repair, TakesTheMostEndangeredFirstAndGoesOnWhereItStopped) {
  const tests::TemporaryFolder root;
  FakeLibrary site(root.path(), kDisks, {1, 3});
  site.put("clip", random_bytes(70 * kBlock, 1));
  site.close();
  for (const std::size_t disk : {0, 1}) site.files->set_fault(site.disk(disk), Fault::kDead);
  site.open();
  for (const DiskId disk : {DiskId{0}, DiskId{1}})
    site.library->disk_registry().set_role(disk, {DiskRole::kMember}, DiskRole::kLost);
  const auto blocks_with = [&site](int copies) {
    std::map<std::uint64_t, int> left;
    for (const Piece& piece : site.pieces("clip"))
      left[piece.block] += index_of(piece.disk) >= 2 ? 1 : 0;
    return std::ranges::count_if(left,
                                 [copies](const auto& each) { return each.second == copies; });
  };
  const auto with_two = blocks_with(2);
  ASSERT_GT(blocks_with(1), 0);

  const auto stop_after_a_batch = [](const Progress& progress) {
    if (progress.done > 0) throw Interrupted();
  };
  EXPECT_THROW(site.maintenance->restore(stop_after_a_batch), Interrupted);
  EXPECT_EQ(blocks_with(1), 0);
  EXPECT_EQ(blocks_with(2), with_two);
  site.open();
  EXPECT_EQ(site.maintenance->restore(ignore_progress).pieces_written, with_two);
  site.expect_in_order();
}

TEST(Repair, NeverDropsTheOnlyGoodCopy) {
  const tests::TemporaryFolder root;
  FakeLibrary site(root.path(), 3, {1, 3});
  site.put("clip", "bytes");
  site.damage(site.pieces("clip").at(0));
  site.damage(site.pieces("clip").at(1));
  EXPECT_TRUE(site.maintenance->set_copies(std::array{std::string("clip")}, 1, ignore_progress)
                  .is_healthy());
  site.expect_in_order();
  site.recover(3);
  EXPECT_EQ(site.library->find("clip")->redundancy.pieces, 1);
  site.maintenance->restore(ignore_progress);
  site.expect_in_order();
}

}  // namespace
}  // namespace stripecast::storage
