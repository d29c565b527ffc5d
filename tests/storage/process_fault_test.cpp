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
  ProcessFault() { site.put("clip", bytes); }

  const std::string bytes = random_bytes(20 * FakeLibrary::kBlockSize, 1);
  tests::TemporaryFolder root;
  FakeLibrary site{root.path(), 4, {1, 2}};
};

TEST_P(ProcessFault, NeverMakesADiskOrAPieceLost) {
  const std::vector<Piece> pieces = site.pieces("clip");
  site.close();
  site.files->set_fault(site.disk(0), GetParam());
  EXPECT_THROW(site.open(); site.maintenance->scrub(ignore_progress), std::runtime_error);
  site.close();
  FakeLibrary without_catalog(site, site.files);
  EXPECT_THROW(without_catalog.recover(4), std::system_error);
  site.files->heal();
  site.open();
  EXPECT_EQ(site.pieces("clip"), pieces);
}

TEST_P(ProcessFault, DoesNotStartARebuildInAServer) {
  site.close();
  site.files->set_fault(site.disk(0), Fault::kDead);
  site.open();
  site.files->set_fault(site.disk(0), GetParam());
  site.files->set_fault(site.disk(3), Fault::kDead);
  const BackgroundTasks background(*site.maintenance, {.rebuild_after = std::chrono::seconds(0)});
  // The disks are judged in order, so the first has had its turn by then.
  ASSERT_TRUE(tests::eventually(
      [&] { return site.library->disks()[DiskId{3}].role() == DiskRole::kLost; }));
  EXPECT_EQ(site.library->disks()[DiskId{0}].role(), DiskRole::kMember);
  EXPECT_EQ(site.state(0), DiskState::kInaccessible);
  site.files->heal();
  EXPECT_TRUE(tests::eventually([&] { return site.state(0) == DiskState::kOk; }));
}

INSTANTIATE_TEST_SUITE_P(, ProcessFault, testing::Values(Fault::kDenied, Fault::kNoMemory),
                         [](const auto& each) {
                           return each.param == Fault::kDenied ? "Denied" : "NoMemory";
                         });

}  // namespace

}  // namespace stripecast::storage
