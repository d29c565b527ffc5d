// Stops each kind of change at every one of its writes in turn.

#include <spdlog/spdlog.h>

#include <list>

#include "tests/storage/fake_library.hpp"

namespace stripecast::storage {
namespace {

using Fault = FakeFileSystem::Fault;
using tests::random_bytes;

constexpr std::size_t kDisksAtStart = 4;
constexpr Redundancy kCopies{1, 2};
constexpr Redundancy kParity{2, 3};

struct Change {
  const char* name;
  Redundancy redundancy;
  void (*make)(FakeLibrary& machine);
  void (*prepare)(FakeLibrary& machine) = nullptr;
};

std::ostream& operator<<(std::ostream& out, const Change& change) { return out << change.name; }

void add(FakeLibrary& machine) {
  machine.put("new", random_bytes(2 * FakeLibrary::kBlockSize + 1, 3));
}
void replace(FakeLibrary& machine) {
  machine.put("one", random_bytes(2 * FakeLibrary::kBlockSize + 1, 4));
}
template <std::size_t Kept>
void edit(FakeLibrary& machine) {
  machine.edit("one", random_bytes(2 * FakeLibrary::kBlockSize + 1, 5), Kept);
}
void remove(FakeLibrary& machine) { machine.remove("one"); }
void add_disk(FakeLibrary& machine) {
  machine.maintenance->add_disk(machine.disk(kDisksAtStart), ignore_progress);
}
void remove_disk(FakeLibrary& machine) {
  machine.maintenance->remove_disk(machine.disk(1), ignore_progress);
}
void restripe(FakeLibrary& machine) {
  if (machine.maintenance->restripe(4 * FakeLibrary::kBlockSize, ignore_progress).extents_left > 0)
    throw std::runtime_error("some are left");
}
void scrub(FakeLibrary& machine) { machine.maintenance->scrub(ignore_progress); }
void damage(FakeLibrary& machine) { machine.damage(machine.pieces("one").at(0)); }
template <std::uint32_t Copies>
void set_copies(FakeLibrary& machine) {
  machine.maintenance->set_copies(std::array{std::string("one")}, Copies, ignore_progress);
}

class Crash : public testing::TestWithParam<Change> {
 protected:
  Crash() {
    spdlog::set_level(spdlog::level::off);
    machine.put("gone", random_bytes(FakeLibrary::kBlockSize, 0));
    machine.put("one", random_bytes(3 * FakeLibrary::kBlockSize + 5000, 1));
    machine.put("two", random_bytes(FakeLibrary::kBlockSize + 70'000, 2));
    machine.remove("gone");
    if (GetParam().prepare != nullptr) GetParam().prepare(machine);
    before = machine.contents();

    FakeLibrary trial(machine, machine.files->copy());
    trial.open();
    GetParam().make(trial);
    after = trial.contents();
  }
  void TearDown() override { spdlog::set_level(spdlog::level::info); }

  // Returns what the library holds.
  Contents expect_whole(FakeLibrary& survivor) const {
    Contents found = survivor.contents();
    EXPECT_TRUE(found == before || found == after);
    if (GetParam().prepare != nullptr) scrub(survivor);
    EXPECT_TRUE(survivor.maintenance->restore_redundancy(ignore_progress).is_healthy());
    survivor.expect_in_order();
    EXPECT_TRUE(survivor.contents() == found);
    return found;
  }

  static void expect_no_leak(FakeLibrary& survivor) {
    survivor.put("last", "So that every disk is trimmed.");
    for (const ClipEntry& clip : survivor.library->list("", 100)) survivor.remove(clip.name);
    for (Disk* disk : survivor.library->disks().current()) {
      EXPECT_EQ(disk->used_bytes(), 0);
      EXPECT_EQ(disk->folder()->files_end(), 0);
    }
  }

  // --gtest_random_seed=N tries others.
  const std::uint64_t seed = GTEST_FLAG_GET(random_seed);
  TemporaryFolder root;
  FakeLibrary machine{root.path(), kDisksAtStart, GetParam().redundancy};
  Contents before;
  Contents after;
};

TEST_P(Crash, PowerLossLeavesEveryClipWholeOrAbsent) {
  std::mt19937_64 random(seed);
  std::list<FakeLibrary> images;
  machine.files->set_hook([&](const FakeFileSystem::Path& /*disk*/) {
    images.emplace_back(machine, machine.files->after_power_loss(random));
  });
  GetParam().make(machine);
  machine.files->set_hook(nullptr);
  images.emplace_back(machine, machine.files->after_power_loss(random));
  ASSERT_GT(images.size(), 8);

  for (int write = 0; !images.empty() && !HasFailure(); images.pop_front()) {
    SCOPED_TRACE(testing::Message() << "seed " << seed << ", write " << write++);
    FakeLibrary& survivor = images.front();
    FakeLibrary without_catalog(survivor, survivor.files->copy());
    survivor.open();
    const bool is_done = expect_whole(survivor) == after;
    EXPECT_TRUE(is_done || images.size() > 1) << "a change that had returned was lost";
    expect_no_leak(survivor);

    without_catalog.recover(kDisksAtStart + 1);
    EXPECT_TRUE(without_catalog.maintenance->scrub(ignore_progress).is_healthy());
    EXPECT_TRUE(expect_whole(without_catalog) == after || !is_done)
        << "the disks knew less than the catalog";
  }
}

TEST_P(Crash, AFailingDiskLeavesEveryClipWholeOrAbsent) {
  constexpr std::array kFaults{Fault::kTears, Fault::kDead, Fault::kFull};
  for (const Fault fault : kFaults) {
    bool has_struck = true;
    for (int write = 0; has_struck && !HasFailure(); ++write) {
      SCOPED_TRACE(testing::Message()
                   << "fault " << static_cast<int>(fault) << ", write " << write);
      FakeLibrary trial(machine, machine.files->copy());
      trial.open();
      int left = write;
      trial.files->set_hook([&](const FakeFileSystem::Path& disk) {
        if (left-- == 0) trial.files->set_fault(disk, fault);
      });
      bool has_returned = true;
      try {
        GetParam().make(trial);
      } catch (const std::runtime_error&) {
        has_returned = false;
      }
      trial.files->set_hook(nullptr);
      has_struck = left < 0;
      trial.files->heal();
      trial.open();
      EXPECT_TRUE(expect_whole(trial) == (has_returned ? after : before));
      expect_no_leak(trial);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(
    , Crash,
    testing::Values(
        Change{"add", kCopies, add}, Change{"add_with_parity", kParity, add},
        Change{"replace", kCopies, replace}, Change{"edit", kCopies, edit<0>},
        Change{"edit_that_keeps_a_blob", kParity, edit<1>}, Change{"remove", kCopies, remove},
        Change{"add_disk", kCopies, add_disk}, Change{"remove_disk", kCopies, remove_disk},
        Change{"remove_disk_with_parity", kParity, remove_disk},
        Change{"more_copies", kCopies, set_copies<3>},
        Change{"fewer_copies", kCopies, set_copies<1>}, Change{"restripe", kCopies, restripe},
        Change{"restripe_with_parity", {3, 4}, restripe}, Change{"scrub", kCopies, scrub, damage}),
    testing::PrintToStringParamName());

}  // namespace
}  // namespace stripecast::storage
