// Catalogs and disks that come back from a backup.
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <spdlog/spdlog.h>

#include <list>

#include "tests/storage/fake_library.hpp"

namespace stripecast::storage {
namespace {

using Fault = FakeFileSystem::Fault;
using testing::ElementsAre;
using testing::Key;
using tests::random_bytes;

// A library through random changes, crashes, outages and restored backups, beside a map that holds
// what it has acknowledged.
class History {
 public:
  History(std::uint64_t seed, Redundancy redundancy) : random_(seed), redundancy_(redundancy) {
    machine_ = std::make_unique<FakeLibrary>(root_.path(), disks_made_, redundancy);
    back_up();
  }

  // Returns what it did.
  std::string step() {
    const auto choice = random_() % 20;
    if (choice < 8) return change(*machine_, acknowledged_);
    if (choice < 11) return crash();
    if (choice < 13) return back_up();
    if (choice < 16) return restore_catalog();
    if (choice < 18) return restore_disk();
    if (choice < 19) return recover();
    return begin_or_end_outage();
  }

  void expect_every_clip() { EXPECT_TRUE(machine_->contents() == acknowledged_); }

  void expect_in_order_after_a_scrub() {
    end_outage();
    machine_->open();  // The engine may still have held a clip when it was removed.
    EXPECT_TRUE(machine_->maintenance->scrub(ignore_progress).is_healthy());
    machine_->expect_in_order();
  }

 private:
  std::string change(FakeLibrary& machine, Contents& contents) {
    const std::string name(1, static_cast<char>('a' + random_() % 6));
    const std::string other(1, static_cast<char>('a' + random_() % 6));
    const auto choice = random_() % 12;
    if (choice < 6 || !contents.contains(name)) {
      const bool is_edit = choice < 3 && contents.contains(name);
      contents[name] = random_bytes(
          random_() % 2 == 0 ? random_() % 3 : random_() % (3 * FakeLibrary::kBlockSize),
          random_());
      if (is_edit) {
        machine.edit(name, contents[name]);
        return "edit " + name;
      }
      machine.put(name, contents[name]);
      return "add " + name;
    }
    if (choice < 8 && !contents.contains(other)) {
      contents[other] = contents.extract(name).mapped();
      machine.library->clip_editor().rename(name, other);
      return fmt::format("rename {} to {}", name, other);
    }
    if (choice < 9 || away_) {
      contents.erase(name);
      machine.remove(name);
      return "remove " + name;
    }
    if (choice < 10 && !redundancy_.has_parity()) {
      machine.maintenance->set_copies(std::span(&name, 1), 2 + random_() % 2, ignore_progress);
      return "change the copies of " + name;
    }
    return change_disks(machine);
  }

  std::string change_disks(FakeLibrary& machine) {
    const auto choice = random_() % 3;
    if (choice == 0 && disks_made_ < 7) {
      machine.maintenance->add_disk(machine.disk(disks_made_++), ignore_progress);
      return "add a disk";
    }
    if (choice == 1 && std::exchange(may_remove_disk_, false)) {
      machine.maintenance->remove_disk(random_disk(), ignore_progress);
      return "remove a disk";
    }
    if (!away_) machine.maintenance->scrub(ignore_progress);
    return "scrub";
  }

  std::string crash() {
    // Each write is as likely as any other to be the last.
    std::unique_ptr<FakeLibrary> survivor;
    std::mt19937_64 random(random_());
    std::uint64_t writes = 0;
    machine_->files->set_hook([&](const FakeFileSystem::Path& /*disk*/) {
      if (random() % ++writes == 0)
        survivor =
            std::make_unique<FakeLibrary>(*machine_, machine_->files->after_power_loss(random));
    });
    Contents after = acknowledged_;
    const std::string what = change(*machine_, after);
    machine_->files->set_hook(nullptr);
    if (survivor) start(std::move(survivor));
    if (machine_->contents() == after) acknowledged_ = after;
    return "crash in: " + what;
  }

  std::string back_up() {
    backups_.emplace_back(*machine_, machine_->files->copy());
    return "back up";
  }

  std::string restore_catalog() {
    machine_->close();
    start(std::make_unique<FakeLibrary>(random_backup(), machine_->files->copy()));
    return "put back an old catalog";
  }

  // The other disks must have every clip without it, so no disk is away or half repaired.
  std::string restore_disk() {
    expect_in_order_after_a_scrub();
    const FakeLibrary::Path disk = random_disk();
    const FakeLibrary& backup = random_backup();
    if (!backup.files->exists(disk / "journal")) return "nothing";
    machine_->close();
    const auto files = machine_->files->copy();
    files->replace_disk(disk, *backup.files);
    const bool keeps_catalog = random_() % 2 == 0;
    start(std::make_unique<FakeLibrary>(keeps_catalog ? *machine_ : random_backup(), files));
    expect_every_clip();
    // An old catalog cannot know all that the disk has lost.
    if (!keeps_catalog) machine_->maintenance->scrub(ignore_progress);
    machine_->expect_in_order();
    return fmt::format("put back an old {}{}", disk.filename().string(),
                       keeps_catalog ? "" : " and catalog");
  }

  std::string recover() {
    machine_->recover(disks_made_);
    finish_repairs();
    return "recover";
  }

  std::string begin_or_end_outage() {
    if (away_) {
      end_outage();
      return "the disk is back";
    }
    expect_in_order_after_a_scrub();
    away_ = random_disk();
    machine_->close();
    start(std::move(machine_));
    return away_->filename().string() + " is away";
  }

  // While the library is open.
  void end_outage() {
    if (!std::exchange(away_, std::nullopt)) return;
    machine_->files->heal();
    for (const DiskId disk : machine_->library->finder().look_again(std::chrono::minutes(1)))
      machine_->library->engine().reset_disk(disk);
    finish_repairs();
  }

  void start(std::unique_ptr<FakeLibrary> machine) {
    machine_ = std::move(machine);
    if (away_) machine_->files->set_fault(*away_, Fault::kDead);
    machine_->open();
    finish_repairs();
  }

  // Does what a server would, and what it tells its operator to.
  void finish_repairs() {
    for (const ClipEntry& clip : machine_->library->list("", 100, "(incomplete)")) {
      EXPECT_TRUE(away_) << clip.name;
      machine_->remove(clip.name);
    }
    machine_->library->journal_rewriter().rewrite_outdated();
    if (!away_) machine_->maintenance->restore_redundancy(ignore_progress);
  }

  FakeLibrary::Path random_disk() {
    const std::vector<Disk*> disks = machine_->library->disks().current();
    return disks[random_() % disks.size()]->path();
  }

  const FakeLibrary& random_backup() {
    return *std::next(backups_.begin(), static_cast<long>(random_() % backups_.size()));
  }

  std::mt19937_64 random_;
  Redundancy redundancy_;
  TemporaryFolder root_;
  std::size_t disks_made_ = 5;
  bool may_remove_disk_ = true;
  std::optional<FakeLibrary::Path> away_;
  std::unique_ptr<FakeLibrary> machine_;
  std::list<FakeLibrary> backups_;
  Contents acknowledged_;
};

class Histories : public testing::TestWithParam<int> {};

// --gtest_random_seed=N tries others.
TEST_P(Histories, KeepEveryAcknowledgedClipWhole) {
  spdlog::set_level(spdlog::level::off);
  const std::uint64_t seed = 100 * GTEST_FLAG_GET(random_seed) + GetParam();
  History history(seed, seed % 3 == 0 ? Redundancy{2, 3} : Redundancy{1, 2});
  std::string story = fmt::format("seed {}", seed);
  for (int step = 0; step < 60 && !HasFailure(); ++step) {
    EXPECT_NO_THROW(story += ", " + history.step(); history.expect_every_clip());
  }
  if (!HasFailure()) history.expect_in_order_after_a_scrub();
  EXPECT_FALSE(HasFailure()) << story;
  spdlog::set_level(spdlog::level::info);
}

INSTANTIATE_TEST_SUITE_P(, Histories, testing::Range(0, 6));

class OldCatalog : public testing::Test {
 protected:
  // Puts the backup's catalog in place, with these disks away.
  FakeLibrary& restore(std::initializer_list<std::size_t> away) {
    machine.close();
    restored.emplace(backup, machine.files->copy());
    for (const std::size_t disk : away)
      restored->files->set_fault(machine.disk(disk), Fault::kDead);
    restored->open();
    return *restored;
  }

  const std::string bytes = random_bytes(20 * FakeLibrary::kBlockSize, 1);
  TemporaryFolder root;
  FakeLibrary machine{root.path(), 4, {1, 2}};
  FakeLibrary backup{machine, machine.files->copy()};
  std::optional<FakeLibrary> restored;
};

TEST_F(OldCatalog, KeepsWhatItSeesOfAClipUntilTheOtherDisksAreBack) {
  machine.put("clip", bytes);
  FakeLibrary& old = restore({0, 1});
  EXPECT_EQ(old.library->find("clip"), nullptr);
  EXPECT_NE(old.library->find("clip (incomplete)"), nullptr);
  old.put("other", bytes);
  old.files->heal();
  old.open();
  EXPECT_TRUE(old.contents() == (Contents{{"clip", bytes}, {"other", bytes}}));
}

TEST_F(OldCatalog, KeepsBothClipsIfANameWasGivenAgainMeanwhile) {
  machine.put("clip", "first");
  const std::vector<Piece> pieces = machine.pieces("clip");
  FakeLibrary& old = restore({index_of(pieces.at(0).disk), index_of(pieces.at(1).disk)});
  old.put("clip", "second");
  old.files->heal();
  old.open();
  EXPECT_TRUE(old.contents() == (Contents{{"clip", "second"}, {"clip (2)", "first"}}));
  old.recover(4);
  EXPECT_THAT(old.contents(), ElementsAre(Key("clip"), Key("clip (2)")));
}

TEST_F(OldCatalog, NoticesAJournalThatWasRewrittenToTheSameLength) {
  machine.put("one", bytes);
  machine.maintenance->scrub(ignore_progress);
  FakeLibrary old(machine, machine.files);
  machine.library->clip_editor().rename("one", "two");
  machine.maintenance->scrub(ignore_progress);
  machine.close();
  old.open();
  EXPECT_THAT(old.contents(), ElementsAre(Key("two")));
}

TEST_F(OldCatalog, CannotOpenDisksThatAnotherHolds) {
  FakeLibrary copy(machine, machine.files);
  EXPECT_THROW(copy.open(), DiskInUse);
  EXPECT_THROW(copy.recover(4), DiskInUse);
}

}  // namespace

}  // namespace stripecast::storage
