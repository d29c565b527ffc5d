// Journals stay small, and their rewriting holds nobody up.

#include <future>

#include "storage/writing/clip_writer.hpp"
#include "tests/storage/fake_library.hpp"
#include "tests/support/process.hpp"

namespace stripecast::storage {
namespace {

class Journals : public testing::Test {
 protected:
  Journals() { machine.files->drive_bytes = 1 << 30; }

  void put_annotated(const std::string& name, std::size_t blocks) {
    ClipWriter writer(*machine.library, name, true);
    writer.add_blob("main", annotation, blocks * FakeLibrary::kBlockSize,
                    [](std::span<std::byte> part) { std::ranges::fill(part, std::byte{1}); });
    writer.commit("{}");
  }
  [[nodiscard]] std::uint64_t journal_bytes() const { return machine.files->bytes_in("journal"); }

  TemporaryFolder root;
  FakeLibrary machine{root.path(), 4, {1, 2}};
  const std::string annotation = tests::random_bytes(100'000, 1);
};

TEST_F(Journals, HoldALongAnnotationOnceForEachCopyHoweverOftenPiecesMove) {
  put_annotated("clip", 400);
  EXPECT_LT(journal_bytes(), 3 * annotation.size());
  const DiskId first = machine.pieces("clip").front().disk;
  EXPECT_TRUE(machine.maintenance->remove_disk(machine.disk(index_of(first)), ignore_progress)
                  .is_healthy());
  EXPECT_LT(journal_bytes(), 3 * annotation.size());
}

TEST_F(Journals, GiveAnAnnotationBackWithEitherCopyOfTheFirstBlock) {
  put_annotated("clip", 20);
  const std::vector<Piece> pieces = machine.pieces("clip");
  for (const Piece& piece : std::span(pieces).first(2)) {
    FakeLibrary other(machine, machine.files->copy());
    other.files->set_fault(other.disk(index_of(piece.disk)), FakeFileSystem::Fault::kDead);
    other.recover(4, index_of(piece.disk));
    EXPECT_TRUE(other.library->find("clip")->blobs.at(0).annotation.text() == annotation);
  }
}

TEST_F(Journals, ForgetWhatWasRemovedButNotThatItWas) {
  machine.put("stays", "bytes");
  put_annotated("goes", 8);
  const std::shared_ptr<FakeFileSystem> old = machine.files->copy();
  for (int count = 0; count < 20; ++count) put_annotated("goes", 8);
  machine.remove("goes");
  EXPECT_LT(journal_bytes(), annotation.size());
  machine.close();
  machine.files->replace_disk(machine.disk(0), *old);
  machine.recover(4);
  EXPECT_EQ(machine.contents(), (Contents{{"stays", "bytes"}}));
}

TEST_F(Journals, TakeChangesWhileOneIsWrittenAnew) {
  machine.put("renamed", "one");
  machine.put("removed", "two");
  machine.library->leave_journals_to_background();
  // The rewriting waits for its disk, whose worker is held up.
  Disk& disk = machine.library->disks()[DiskId{0}];
  std::promise<void> go_on;
  const auto held =
      disk.begin([wait = go_on.get_future().share()](const DiskFolder& /*files*/) { wait.wait(); });
  auto rewritten = std::async(std::launch::async,
                              [&] { return machine.library->journal_rewriter().rewrite(disk); });
  ASSERT_TRUE(tests::eventually([&] {
    const auto turn = machine.library->metadata().take_turn();
    if (!turn.keep_records(disk.id())) return true;
    (void)turn.take_kept_records(disk.id());
    return false;
  }));
  disk.set_condition(DiskCondition::kFailing);
  machine.library->clip_editor().remove(std::array{std::string("removed")});
  machine.library->clip_editor().rename("renamed", "new");
  disk.set_condition(DiskCondition::kHealthy);
  go_on.set_value();
  ASSERT_TRUE(rewritten.get());
  EXPECT_EQ(Catalog(machine.folder.path()).disks().at(0).journal, JournalState::kCurrent);

  machine.close();
  for (std::size_t other = 1; other < 4; ++other)
    machine.files->set_fault(machine.disk(other), FakeFileSystem::Fault::kDead);
  machine.recover(1);
  EXPECT_THAT(machine.library->list("", 10),
              testing::ElementsAre(testing::Field(&ClipEntry::name, "new")));
}

}  // namespace
}  // namespace stripecast::storage
