#include <gmock/gmock.h>

#include "storage/maintenance/background_tasks.hpp"
#include "tests/storage/fake_library.hpp"
#include "tests/support/process.hpp"

namespace stripecast::storage {
namespace {

using Fault = FakeFileSystem::Fault;
using tests::random_bytes;

// A fault of this process says nothing about a disk.
class ProcessFault : public testing::TestWithParam<Fault> {
 protected:
  ProcessFault() { machine.put("clip", bytes); }

  const std::string bytes = random_bytes(20 * FakeLibrary::kBlockSize, 1);
  TemporaryFolder root;
  FakeLibrary machine{root.path(), 4, {1, 2}};
};

TEST_P(ProcessFault, NeverMakesADiskOrAPieceLost) {
  const std::vector<Piece> pieces = machine.pieces("clip");
  machine.close();
  machine.files->set_fault(machine.disk(0), GetParam());
  EXPECT_THROW(machine.open(); machine.maintenance->scrub(ignore_progress), std::runtime_error);
  machine.close();
  FakeLibrary without_catalog(machine, machine.files);
  EXPECT_THROW(without_catalog.recover(4), std::system_error);
  machine.files->heal();
  machine.open();
  EXPECT_EQ(machine.pieces("clip"), pieces);
}

TEST_P(ProcessFault, DoesNotStartARebuildInAServer) {
  machine.close();
  machine.files->set_fault(machine.disk(0), Fault::kDead);
  machine.open();
  machine.files->set_fault(machine.disk(0), GetParam());
  machine.files->set_fault(machine.disk(3), Fault::kDead);
  const BackgroundTasks background(*machine.maintenance,
                                   {.rebuild_after = std::chrono::seconds(0)});
  // The disks are judged in order, so the first has had its turn by then.
  ASSERT_TRUE(tests::eventually(
      [&] { return machine.library->disks()[DiskId{3}].role() == DiskRole::kLost; }));
  EXPECT_EQ(machine.library->disks()[DiskId{0}].role(), DiskRole::kMember);
  EXPECT_EQ(machine.state(0), DiskState::kInaccessible);
  machine.files->heal();
  EXPECT_TRUE(tests::eventually([&] { return machine.state(0) == DiskState::kOk; }));
}

INSTANTIATE_TEST_SUITE_P(, ProcessFault, testing::Values(Fault::kDenied, Fault::kNoMemory),
                         [](const auto& each) {
                           return each.param == Fault::kDenied ? "Denied" : "NoMemory";
                         });

}  // namespace

}  // namespace stripecast::storage
