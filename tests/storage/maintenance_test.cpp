#include "storage/maintenance/background_tasks.hpp"
#include "storage/maintenance/timed_progress.hpp"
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
    for (const auto& [name, bytes] : clips) machine.put(name, bytes);
  }

  [[nodiscard]] std::uint64_t stored(std::size_t disk) {
    return machine.library->disks()[scheduler::disk_at(disk)].used_bytes();
  }

  [[nodiscard]] std::uint64_t bytes_written() {
    std::uint64_t total = 0;
    for (const DiskStats& disk : machine.library->stats().dispatch.disks)
      total += disk.bytes_written;
    return total;
  }

  [[nodiscard]] bool is_healthy(const Piece& piece) {
    return machine.library->engine().check(piece, {}).get() == 0;
  }

  void reopen_with(std::size_t disk, Fault fault) {
    machine.close();
    machine.files->set_fault(machine.disk(disk), fault);
    machine.open();
  }

  const Contents clips{{"long", random_bytes(90 * kBlock + 777, 1)}, {"short", "bytes"}};
  TemporaryFolder root;
  FakeLibrary machine{root.path(), kDisks, GetParam()};
};

TEST_P(Maintained, ServesWithAsManyDisksGoneAsItHasSparePieces) {
  for (std::size_t disk = 0; disk < GetParam().pieces - GetParam().needed; ++disk)
    machine.files->set_fault(machine.disk(disk), disk == 0 ? Fault::kRots : Fault::kDead);
  EXPECT_TRUE(machine.contents() == clips);
  EXPECT_EQ(machine.state(0), DiskState::kFailed);
}

TEST_P(Maintained, ScrubRewritesBadPiecesAndNamesWhatItCannot) {
  machine.damage(machine.pieces("long").at(5));
  machine.damage(machine.pieces("long").at(100));
  RepairReport report = machine.maintenance->scrub(ignore_progress);
  EXPECT_TRUE(report.is_healthy());
  EXPECT_EQ(report.pieces_checked, 92 * GetParam().pieces);
  EXPECT_EQ(report.pieces_bad, 2);
  machine.expect_in_order();

  for (const Piece& piece : machine.pieces("short")) machine.damage(piece);
  report = machine.maintenance->scrub(ignore_progress);
  EXPECT_THAT(report.unreadable, ElementsAre("short"));
  EXPECT_THROW((void)read_clip(*machine.library, machine.library->find("short")),
               std::runtime_error);
  EXPECT_TRUE(read_clip(*machine.library, machine.library->find("long")) == clips.at("long"));
}

TEST_P(Maintained, RemovesADiskThatIsGoneByWritingToAllOthers) {
  // Repair draws its disks at random, so it takes many pieces for each to be sure of one.
  for (int clip = 0; clip < 300; ++clip) machine.put(std::to_string(clip), "bytes");
  const std::uint64_t lost = stored(2);
  reopen_with(2, Fault::kDead);
  EXPECT_TRUE(machine.maintenance->remove_disk(machine.disk(2), ignore_progress).is_healthy());
  machine.expect_in_order();
  EXPECT_LE(bytes_written(), lost);
  const std::vector<DiskStats> disks = machine.library->stats().dispatch.disks;
  EXPECT_EQ(disks.size(), kDisks - 1);
  for (const DiskStats& disk : disks) EXPECT_GT(disk.bytes_written, 0);
}

TEST_P(Maintained, GivesANewDiskItsShareAndMovesNothingElse) {
  machine.open();
  std::uint64_t total = 0;
  for (std::size_t disk = 0; disk < kDisks; ++disk) total += stored(disk);
  EXPECT_TRUE(machine.maintenance->add_disk(machine.disk(kDisks), ignore_progress).is_healthy());
  EXPECT_NEAR(static_cast<double>(stored(kDisks)), static_cast<double>(total) / (kDisks + 1),
              0.025 * static_cast<double>(total));
  EXPECT_LE(bytes_written(), stored(kDisks));
  machine.expect_in_order();
}

TEST_P(Maintained, KeepsItsPiecesFromANewDiskThatRots) {
  machine.files->set_hook([this](const FakeFileSystem::Path& /*disk*/) {
    if (machine.files->exists(machine.disk(kDisks) / "slots-0000"))
      machine.files->set_fault(machine.disk(kDisks), Fault::kRots);
  });
  EXPECT_THAT([&] { machine.maintenance->add_disk(machine.disk(kDisks), ignore_progress); },
              ThrowsMessage<std::runtime_error>(HasSubstr("does not keep")));
  machine.expect_in_order();
}

TEST_P(Maintained, RecoversWithADiskMissingAndTakesItBackLater) {
  machine.put("removed", random_bytes(9 * kBlock, 2));
  reopen_with(3, Fault::kDead);  // So its journal never hears of the removal.
  machine.remove("removed");
  machine.maintenance->add_disk(machine.disk(kDisks), ignore_progress);
  const Manifest manifest = *machine.library->find("long");

  machine.files->heal();
  machine.files->set_fault(machine.disk(1), Fault::kDead);
  machine.recover(kDisks + 1, 1);
  EXPECT_TRUE(machine.contents() == clips);
  EXPECT_EQ(*machine.library->find("long"), manifest);
  EXPECT_EQ(machine.state(1), DiskState::kMissing);

  reopen_with(1, Fault::kNone);
  EXPECT_GT(stored(1), 0);
  EXPECT_TRUE(machine.maintenance->scrub(ignore_progress).is_healthy());
  EXPECT_TRUE(machine.contents() == clips);
  machine.expect_in_order();
}

TEST_P(Maintained, RecoversPastDamageInAJournal) {
  machine.files->open(machine.disk(0) / "journal", FileSystem::Use::kWrite)->write(8, "wrong");
  machine.recover(kDisks);
  machine.expect_in_order();
}

TEST_P(Maintained, AHangingDiskBlocksNothing) {
  machine.settings.engine.hang_time = 300ms;
  machine.open();
  machine.files->set_fault(machine.disk(4), Fault::kHangs);
  EXPECT_TRUE(machine.contents() == clips);
  ASSERT_TRUE(eventually([&] { return machine.state(4) == DiskState::kFailed; }));
  machine.put("more", clips.at("long"));
  machine.remove("short");

  machine.settings.disk_timeout = 1s;
  machine.open();
  EXPECT_EQ(machine.state(4), DiskState::kMissing);
  EXPECT_TRUE(machine.contents().at("more") == clips.at("long"));
  const BackgroundTasks background(*machine.maintenance, {});
  machine.files->heal();
  EXPECT_TRUE(eventually([&] { return machine.state(4) == DiskState::kOk; }));
}

TEST_P(Maintained, RebuildsOnlyAfterALongOutageAndRefillsTheDiskThatReturns) {
  const std::uint64_t share = stored(5);
  reopen_with(5, Fault::kDead);
  {
    const BackgroundTasks background(*machine.maintenance, {.rebuild_after = 1h});
    machine.files->heal();
    ASSERT_TRUE(eventually([&] { return machine.state(5) == DiskState::kOk; }));
    EXPECT_EQ(bytes_written(), 0);
  }
  reopen_with(5, Fault::kDead);
  const BackgroundTasks background(*machine.maintenance, {.rebuild_after = 0s});
  ASSERT_TRUE(eventually([&] { return stored(5) == 0; }));
  machine.files->heal();
  EXPECT_TRUE(eventually([&] { return stored(5) > share / 2; }));
  EXPECT_TRUE(machine.contents() == clips);
}

TEST_P(Maintained, RepairsWhatAReaderMeetsAndThenTheRestOfThatDisk) {
  std::vector<Piece> damaged = machine.pieces("long");
  std::erase_if(damaged, [](const Piece& piece) { return piece.disk != DiskId{0}; });
  for (const Piece& piece : damaged) machine.damage(piece);
  const BackgroundTasks background(*machine.maintenance, {.scrub_every = 0s});
  EXPECT_TRUE(machine.contents() == clips);
  EXPECT_TRUE(eventually([&] {
    return std::ranges::all_of(damaged, [this](const Piece& piece) { return is_healthy(piece); });
  }));
}

TEST_P(Maintained, ScrubsInTheBackground) {
  const Piece piece = machine.pieces("long").at(50);
  machine.damage(piece);
  const BackgroundTasks background(*machine.maintenance, {.scrub_every = 1s});
  EXPECT_TRUE(eventually([&] { return is_healthy(piece); }));
}

INSTANTIATE_TEST_SUITE_P(, Maintained,
                         testing::Values(Redundancy{1, 2}, Redundancy{4, 5}, Redundancy{3, 5}),
                         [](const auto& each) {
                           return std::to_string(each.param.needed) + "_of_" +
                                  std::to_string(each.param.pieces);
                         });

TEST(Repair, TakesTheMostEndangeredFirstAndGoesOnWhereItStopped) {
  const TemporaryFolder root;
  FakeLibrary machine(root.path(), kDisks, {1, 3});
  machine.put("clip", random_bytes(70 * kBlock, 1));
  machine.close();
  for (const std::size_t disk : {0, 1}) machine.files->set_fault(machine.disk(disk), Fault::kDead);
  machine.open();
  for (const DiskId disk : {DiskId{0}, DiskId{1}})
    machine.library->disk_editor().set_role(disk, {DiskRole::kMember}, DiskRole::kLost);
  const auto blocks_with = [&machine](int copies) {
    std::map<std::uint64_t, int> left;
    for (const Piece& piece : machine.pieces("clip"))
      left[piece.block] += index_of(piece.disk) >= 2 ? 1 : 0;
    return std::ranges::count_if(left,
                                 [copies](const auto& each) { return each.second == copies; });
  };
  const auto with_two = blocks_with(2);
  ASSERT_GT(blocks_with(1), 0);

  const auto stop_after_a_batch = [](const Progress& progress) {
    if (progress.done > 0) throw Interrupted();
  };
  EXPECT_THROW(machine.maintenance->restore_redundancy(stop_after_a_batch), Interrupted);
  EXPECT_EQ(blocks_with(1), 0);
  EXPECT_EQ(blocks_with(2), with_two);
  machine.open();
  EXPECT_EQ(machine.maintenance->restore_redundancy(ignore_progress).pieces_written, with_two);
  machine.expect_in_order();
}

TEST(Repair, NeverDropsTheOnlyGoodCopy) {
  const TemporaryFolder root;
  FakeLibrary machine(root.path(), 3, {1, 3});
  machine.put("clip", "bytes");
  machine.damage(machine.pieces("clip").at(0));
  machine.damage(machine.pieces("clip").at(1));
  EXPECT_TRUE(machine.maintenance->set_copies(std::array{std::string("clip")}, 1, ignore_progress)
                  .is_healthy());
  machine.expect_in_order();
  machine.recover(3);
  EXPECT_EQ(machine.library->find("clip")->redundancy.pieces, 1);
  machine.maintenance->restore_redundancy(ignore_progress);
  machine.expect_in_order();
}

TEST(TimedProgress, ForetellsTheEndByTheRecentPace) {
  const Clock::time_point began(1h);
  TimedProgress progress;
  progress.set(Progress{"repairing", 0, 10'000}, began);
  EXPECT_EQ(progress.get()->time_left, std::nullopt);
  progress.set(Progress{"repairing", 5000, 10'000}, began + 1min);
  EXPECT_EQ(progress.get()->time_left, 1min);
  for (std::uint64_t step = 1; step <= 20; ++step)
    progress.set(Progress{"repairing", 5000 + 100 * step, 10'000}, began + (1 + step) * 1min);
  EXPECT_EQ(progress.get()->time_left, 30min);
  progress.set(Progress{"rebalancing", 7000, 10'000}, began + 1h);
  EXPECT_EQ(progress.get()->time_left, std::nullopt);
}

}  // namespace
}  // namespace stripecast::storage
