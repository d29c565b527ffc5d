#include <map>
#include <random>
#include <set>

#include "storage/writing/clip_writer.hpp"
#include "tests/storage/open_library.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::ThrowsMessage;
using tests::random_bytes;

using LibraryTest = OpenLibrary;

std::vector<std::string> names(std::initializer_list<const char*> list) {
  return {list.begin(), list.end()};
}

TEST_F(LibraryTest, AgreesWithAMapThroughRandomChanges) {
  constexpr std::uint64_t kSeed = 11;
  std::mt19937_64 random(kSeed);
  std::map<std::string, std::string> model;
  for (int step = 0; step < 120; ++step) {
    const std::string name(1, static_cast<char>('a' + random() % 6));
    if (const auto action = random() % 10; action < 6) {
      const std::array<std::uint64_t, 5> sizes{0, 1, kPageSize, kBlockSize, random() % 900'000};
      model[name] = random_bytes(sizes.at(random() % sizes.size()) + random() % 2, random());
      put(name, model[name], true);
    } else if (action < 9 && model.erase(name) > 0) {
      library->remove(std::span(&name, 1));
    } else {
      reopen();
    }
    ASSERT_EQ(library->list("", 100).size(), model.size()) << "seed " << kSeed << ", step " << step;
    for (const auto& [each, bytes] : model) {
      ASSERT_TRUE(read(each) == bytes) << "seed " << kSeed << ", step " << step;
    }
  }
  reopen();
  for (const auto& [name, bytes] : model) library->remove(std::span(&name, 1));
  EXPECT_EQ(slot_file_bytes(), 0) << "space was leaked";
}

TEST_F(LibraryTest, SpreadsCopiesOverDifferentDisks) {
  put("clip", random_bytes(60 * kBlockSize, 1));
  std::set<std::set<DiskId>> pairs;
  for (const auto& copies : library->placement(library->find("clip")->blobs.at(0))) {
    const std::set<DiskId> pair(copies.begin(), copies.end());
    EXPECT_EQ(pair.size(), 2);
    pairs.insert(pair);
  }
  EXPECT_EQ(pairs.size(), 6);
}

TEST_F(LibraryTest, PacksSmallBlobs) {
  for (int clip = 0; clip < 20; ++clip) put(std::to_string(clip), "small");
  library->remove(names({"0"}));
  EXPECT_LE(slot_file_bytes(), 20 * 2 * kPageSize);
}

TEST_F(LibraryTest, KeepsARemovedClipForItsReader) {
  const std::string old_bytes = random_bytes(5 * kBlockSize, 1);
  put("clip", old_bytes);
  const ClipHandle held = library->find("clip");
  library->remove(names({"clip"}));
  EXPECT_EQ(library->find("clip"), nullptr);
  put("clip", random_bytes(20 * kBlockSize, 2));
  EXPECT_TRUE(read(held) == old_bytes);
}

TEST_F(LibraryTest, RemovesAllOrNone) {
  put("here", "bytes");
  EXPECT_THAT(
      [&] {
        library->remove(names({"here", "gone"}));
      },
      ThrowsMessage<std::runtime_error>(HasSubstr("no clip named \"gone\"")));
  EXPECT_EQ(read("here"), "bytes");
}

TEST_F(LibraryTest, IsUnchangedByAFailedAdd) {
  put("clip", "old");
  EXPECT_THROW(put("clip", "new"), NameTaken);
  faults[1] = faults[2] = faults[3] = QueueFault::kError;
  EXPECT_THAT([&] { put("clip", random_bytes(30 * kBlockSize, 1), true); },
              ThrowsMessage<std::runtime_error>(HasSubstr("cannot write to the disk")));
  faults[1] = faults[2] = faults[3] = QueueFault::kNone;
  reopen();
  put("other", "");
  library->remove(names({"other"}));
  EXPECT_EQ(read("clip"), "old");
  EXPECT_EQ(slot_file_bytes(), 2 * kPageSize);
}

TEST_F(LibraryTest, WritesElsewhereWhatADiskRefuses) {
  const std::string bytes = random_bytes(30 * kBlockSize, 1);
  faults[1] = QueueFault::kError;
  put("clip", bytes);
  for (const auto& copies : library->placement(library->find("clip")->blobs.at(0))) {
    EXPECT_THAT(copies,
                testing::AllOf(testing::SizeIs(2), testing::Not(testing::Contains(DiskId{1}))));
  }
  EXPECT_TRUE(read("clip") == bytes);
}

TEST_F(LibraryTest, GivesANameToOnlyOneOfTwoWriters) {
  ClipWriter slower(*library, "clip", false);
  put("clip", "first");
  EXPECT_THROW(slower.commit("{}"), NameTaken);
  EXPECT_EQ(read("clip"), "first");
}

TEST_F(LibraryTest, DescribesItselfOnTheDisks) {
  put("kept", random_bytes(9 * kBlockSize, 1));
  put("removed", "bytes");
  const ClipId removed = library->find("removed")->id;
  library->remove(names({"removed"}));

  const ClipHandle kept = library->find("kept");
  std::size_t pieces = 0;
  for (std::size_t disk = 0; disk < kDisks; ++disk) {
    const std::string journal = tests::read_file(disks[disk] / "journal");
    std::vector<ClipId> removals;
    for (std::string_view rest = journal;
         const auto record = decode_record(rest, scheduler::disk_at(disk));) {
      removals.insert(removals.end(), record->removed.begin(), record->removed.end());
      if (!record->clip || record->clip->id != kept->id) continue;
      EXPECT_EQ(*record->clip, *kept);
      for (const PieceRun& run : record->runs) {
        for (std::uint64_t block = run.block; block < run.end_block(); ++block) {
          const Piece piece = run.piece(block);
          EXPECT_THAT(Catalog(folder / "library").pieces(piece.blob, piece.block),
                      testing::Contains(piece));
          ++pieces;
        }
      }
    }
    EXPECT_EQ(removals, std::vector{removed});
  }
  EXPECT_EQ(pieces, 18);
}

TEST_F(LibraryTest, CutsOffATornJournalRecord) {
  put("clip", random_bytes(9 * kBlockSize, 1));
  const std::string committed = tests::read_file(disks[0] / "journal");
  const JournalRecord unfinished{ChangeNumber{2}, {library->find("clip")->id}};
  tests::write_file(disks[0] / "journal", committed + encode_record(unfinished).substr(0, 30));
  reopen();
  EXPECT_EQ(tests::read_file(disks[0] / "journal"), committed);
  EXPECT_NE(library->find("clip"), nullptr);
}

TEST_F(LibraryTest, RefusesANewerCatalogLabelOrJournal) {
  library.reset();
  const std::string label = tests::read_file(disks[2] / "label");
  tests::write_file(disks[2] / "label", "stripecast disk\nformat 3\n");
  EXPECT_THROW(reopen(), NewerFormat);
  tests::write_file(disks[2] / "label", label);
  const std::string journal = tests::read_file(disks[2] / "journal");
  tests::write_file(disks[2] / "journal", journal + encode_record({}, kJournalFormat + 1));
  EXPECT_THROW(reopen(), NewerFormat);
  tests::write_file(disks[2] / "journal", journal);
  Database(folder / "library" / Catalog::kFileName, Database::Access::kWrite)
      .run_script("PRAGMA user_version = " + std::to_string(kCatalogFormat + 1));
  EXPECT_THROW(reopen(), NewerFormat);
}

TEST_F(LibraryTest, KnowsDisksByLabelAndGoesOnWithoutOne) {
  const std::string bytes = random_bytes(30 * kBlockSize, 1);
  put("clip", bytes);
  library.reset();
  fs::remove_all(disks[0]);
  fs::rename(disks[1], disks[0]);
  fs::create_directory(disks[1]);
  reopen();
  EXPECT_TRUE(read("clip") == bytes);
  EXPECT_EQ(stats().dispatch.disks[0].state, DiskState::kMissing);
  EXPECT_EQ(stats().dispatch.disks[1].path, disks[0]);
  put("more", bytes);
  EXPECT_TRUE(fs::is_empty(disks[1])) << "an empty mount point was written to";
}

TEST_F(LibraryTest, HasOneOwnerAtATime) {
  EXPECT_FALSE(LibraryLock::try_take(folder / "library"));
  library.reset();
  EXPECT_TRUE(LibraryLock::try_take(folder / "library"));
}

}  // namespace
}  // namespace stripecast::storage
