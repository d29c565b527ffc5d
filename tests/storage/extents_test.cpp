#include <future>

#include "storage/disks/extent_size.hpp"
#include "storage/maintenance/restripe.hpp"
#include "tests/storage/fake_library.hpp"

namespace stripecast::storage {
namespace {

using tests::random_bytes;
using Fault = FakeFileSystem::Fault;

constexpr std::uint32_t kExtentBlocks = 4;
constexpr std::uint64_t kExtentBytes = kExtentBlocks * FakeLibrary::kBlockSize;
constexpr std::size_t kArrayDisks = 6;

// Pairs of blocks within an extent that one read cannot give from each of the first one's disks.
std::size_t breaks_in(FakeLibrary& machine, const std::string& name) {
  const std::vector<Piece> pieces = machine.pieces(name);
  return std::ranges::count_if(pieces, [&](const Piece& piece) {
    const bool is_last =
        (piece.block + 1) % kExtentBlocks == 0 || piece.block == pieces.back().block;
    return !is_last && std::ranges::none_of(pieces, [&](const Piece& next) {
      return next.block == piece.block + 1 && next.disk == piece.disk &&
             next.position == piece.slot().end();
    });
  });
}

class Extents : public testing::TestWithParam<Redundancy> {
 protected:
  void expect_whole(FakeLibrary& machine) const {
    for (const auto& [name, bytes] : clips) EXPECT_EQ(breaks_in(machine, name), 0) << name;
    EXPECT_EQ(scattered_share(*machine.library), 0);
    EXPECT_TRUE(machine.contents() == clips);
    machine.expect_in_order();
  }

  void put_all(FakeLibrary& machine) const {
    machine.files->drive_bytes = 32 << 20;
    for (const auto& [name, bytes] : clips) machine.put(name, bytes);
  }

  const Contents clips{{"long", random_bytes(30 * kExtentBytes + 200'000, 1)},
                       {"other", random_bytes(5 * kExtentBytes, 2)},
                       {"short", "bytes"}};
  TemporaryFolder root;
};

TEST_P(Extents, LieSideBySideInEveryLayoutThoughClipsAreAddedAtOnce) {
  for (const auto& [name, layout] : scheduler::kLayoutNames) {
    SCOPED_TRACE(name);
    const TemporaryFolder own_root;
    FakeLibrary machine(own_root.path(), kArrayDisks, GetParam(), kExtentBlocks, layout);
    std::vector<std::future<void>> adds;
    for (const auto& clip : clips)
      adds.push_back(std::async(std::launch::async, [&] { machine.put(clip.first, clip.second); }));
    for (auto& add : adds) add.get();
    expect_whole(machine);
    std::set<DiskId> disks;
    for (const Piece& piece : machine.pieces("long")) disks.insert(piece.disk);
    EXPECT_EQ(disks.size(), kArrayDisks);
  }
}

TEST_P(Extents, StayWholeThroughEveryRepairAndMove) {
  FakeLibrary machine(root.path(), kArrayDisks, GetParam(), kExtentBlocks);
  put_all(machine);
  machine.damage(machine.pieces("long").at(5));
  EXPECT_EQ(machine.maintenance->scrub(ignore_progress).pieces_bad, 1);
  expect_whole(machine);
  EXPECT_GT(
      machine.maintenance->add_disk(machine.disk(kArrayDisks), ignore_progress).pieces_written, 0);
  expect_whole(machine);
  machine.files->set_fault(machine.disk(2), Fault::kDead);
  EXPECT_TRUE(machine.maintenance->remove_disk(machine.disk(2), ignore_progress).is_healthy());
  expect_whole(machine);
  for (const std::uint32_t copies : {3, 1, 2}) {
    if (GetParam().has_parity()) break;
    machine.maintenance->set_copies(std::array{std::string("long")}, copies, ignore_progress);
    expect_whole(machine);
  }
}

TEST_P(Extents, ComeFromARestripeThatGoesOnWhereItWasCutShort) {
  FakeLibrary machine(root.path(), kArrayDisks, GetParam());
  put_all(machine);
  ASSERT_GT(breaks_in(machine, "long"), 50);
  constexpr std::size_t kBlocksInABatch = 16 * kArrayDisks;
  const std::size_t blocks =
      (machine.pieces("long").size() + machine.pieces("other").size()) / GetParam().pieces;
  const auto stop_after_a_batch = [](const Progress& progress) {
    if (progress.done > 0) throw Interrupted();
  };
  EXPECT_THROW(machine.maintenance->restripe(kExtentBytes, stop_after_a_batch), Interrupted);
  machine.open();
  EXPECT_GT(scattered_share(*machine.library), 0);
  const RepairReport rest = machine.maintenance->restripe(std::nullopt, ignore_progress);
  EXPECT_LE(rest.pieces_written, (blocks - kBlocksInABatch) * GetParam().pieces);
  expect_whole(machine);
  EXPECT_EQ(machine.maintenance->restripe(std::nullopt, ignore_progress).pieces_written, 0);

  machine.recover(kArrayDisks);
  EXPECT_EQ(machine.library->settings().extent_blocks, kExtentBlocks);
  expect_whole(machine);
}

TEST_P(Extents, AreLeftAsTheyWereWhereNoDiskHasRoom) {
  FakeLibrary machine(root.path(), kArrayDisks, GetParam());
  put_all(machine);
  machine.library->set_extent_blocks(kExtentBlocks);
  for (Disk* disk : machine.library->disks().current()) disk->trim();
  const std::vector<Piece> before = machine.pieces("long");
  for (std::size_t disk = 0; disk < kArrayDisks; ++disk)
    machine.files->set_fault(machine.disk(disk), Fault::kFull);
  EXPECT_GT(machine.maintenance->restripe(std::nullopt, ignore_progress).extents_left, 30);
  EXPECT_EQ(machine.pieces("long"), before);
  machine.expect_in_order();
}

INSTANTIATE_TEST_SUITE_P(, Extents, testing::Values(Redundancy{1, 2}, Redundancy{3, 5}),
                         [](const auto& each) {
                           return each.param.has_parity() ? "parity" : "copies";
                         });

TEST(ExtentSize, FollowsFromTheDisks) {
  struct Case {
    const char* name;
    std::vector<DiskSpeed> speeds;
    LibrarySettings library;
    std::uint32_t blocks;
  };
  const std::vector<Case> cases{
      {"slow disks need none", {{0.010, 10e6}}, {}, 1},
      {"the median disk counts", {{0.010, 10e6}, {0.010, 70e6}, {0.010, 250e6}}, {}, 8},
      {"a cache may hide the seeks", {{0.0001, 70e6}}, {}, 8},
      {"there is a limit", {{0.015, 280e6}}, {}, 16},
      {"unmeasured disks are typical", {}, {.block_size = 4 << 20}, 4},
      {"huge blocks need none", {}, {.block_size = 8 << 20}, 1},
      {"parity spreads a block over disks", {{0.010, 70e6}}, {.redundancy = {4, 5}}, 32}};
  for (const Case& each : cases)
    EXPECT_EQ(choose_extent_blocks(each.speeds, each.library), each.blocks) << each.name;
}

}  // namespace
}  // namespace stripecast::storage
