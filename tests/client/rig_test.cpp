#include <gtest/gtest.h>

#include "client/rig/modelled_drive.hpp"
#include "client/rig/page_store.hpp"
#include "tests/support/files.hpp"

namespace stripecast::client {
namespace {

using namespace std::chrono_literals;

constexpr std::uint64_t kMegabyte = 1'000'000;
constexpr storage::DiskSpeed kSpeed{0.010, 200e6};

struct DriveRead {
  std::uint64_t file = 0;
  std::uint64_t megabyte = 0;
  std::uint64_t megabytes = 1;
};

// All are asked for at once. Returns when each ends, in milliseconds, or -1 for never.
std::vector<long> ends_of(ModelledDrive drive, const std::vector<DriveRead>& reads) {
  const scheduler::TimePoint began(1h);
  std::optional<scheduler::TimePoint> now = began;
  std::vector<long> ends(reads.size(), -1);
  for (std::size_t each = 0; each < reads.size(); ++each) {
    drive.transfer(reads[each].file, reads[each].megabyte * kMegabyte,
                   reads[each].megabytes * kMegabyte, began,
                   [&, each] { ends[each] = (*now - began) / 1ms; });
  }
  while (now) now = drive.advance(*now);
  return ends;
}

TEST(ModelledDrive, SeeksOnlyBetweenTransfersThatAreApart) {
  ModelledDrive drive({kSpeed});
  const std::vector<DriveRead> reads{{1, 0}, {2, 0}, {1, 1}};
  EXPECT_EQ(ends_of(drive, reads), std::vector<long>({15, 35, 20}));
  drive.set_fault(DriveFault::kSlow);
  EXPECT_EQ(ends_of(drive, reads), std::vector<long>({150, 350, 200}));
  drive.set_fault(DriveFault::kHanging);
  EXPECT_EQ(ends_of(drive, reads), std::vector<long>({-1, -1, -1}));
}

TEST(ModelledDrive, SpreadsARaidOverItsPairsAndMirrors) {
  ModelledDrive raid({kSpeed, 2, 2 * kMegabyte});
  const std::vector<DriveRead> reads{{2, 0, 4}, {4, 0, 4}};
  EXPECT_EQ(ends_of(raid, reads), std::vector<long>({20, 20}));
  raid.set_fault(DriveFault::kDead);
  EXPECT_EQ(ends_of(raid, reads), std::vector<long>({20, 40}));
}

TEST(PagedFile, BehavesLikeAString) {
  std::mt19937_64 random(1);
  PageStore pages;
  PagedFile file(pages);
  std::string expected;
  for (int step = 0; step < 300; ++step) {
    const std::size_t offset = random() % 20'000;
    if (step % 5 == 0) {
      file.resize(offset);
      expected.resize(offset);
    } else {
      const std::string bytes = tests::random_bytes(1 + random() % 10'000, step);
      file.write(offset, bytes);
      expected.resize(std::max(expected.size(), offset + bytes.size()));
      expected.replace(offset, bytes.size(), bytes);
    }
    std::string found;
    for (const iovec& part : file.read(offset / 2, 50'000))
      found.append(static_cast<const char*>(part.iov_base), part.iov_len);
    ASSERT_TRUE(found == expected.substr(offset / 2)) << "step " << step;
  }
}

TEST(PageStore, KeepsEqualPagesOnce) {
  PageStore pages;
  const std::string page = tests::random_bytes(PageStore::kPageSize, 1);
  EXPECT_EQ(pages.add(page), pages.add(page));
  EXPECT_NE(pages.add(page), PageId::kZeros);
}

}  // namespace
}  // namespace stripecast::client
