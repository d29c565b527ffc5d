// Nodes that change the origin while another lists it.
#include <gmock/gmock.h>

#include "storage/origin/catalog_sync.hpp"
#include "storage/origin/join.hpp"
#include "tests/storage/fake_library.hpp"
#include "tests/support/fake_store.hpp"

namespace stripecast::storage {
namespace {

using testing::IsEmpty;
using testing::SizeIs;

constexpr const char* kOriginUrl = "s3://films/library";
constexpr std::chrono::hours kOverADay{25};

struct FakeNode {
  FakeNode() {
    machine.close();
    Origin origin(kOriginUrl);
    origin.prepare();
    join_origin(LibraryLock::try_take(machine.folder.path()).value(), origin, std::nullopt);
    machine.open();
  }

  CatalogSync& catalog_sync() { return *machine.maintenance->catalog_sync(); }

  void add(const std::string& name, char filling = 'x') {
    const Origin::ByteSource source = [filling](std::span<std::byte> bytes) {
      std::ranges::fill(bytes, static_cast<std::byte>(filling));
    };
    catalog_sync().add({.name = name, .details = "{}", .blobs = {{.role = "main", .bytes = 3}}},
                       std::span(&source, 1), true);
  }

  TemporaryFolder root;
  FakeLibrary machine{root.path(), 2, {1, 2}};
};

class OriginRace : public testing::Test {
 protected:
  // The names come in the order of their keys. The first is free, and the others are clips.
  OriginRace() {
    const Origin origin(kOriginUrl);
    std::ranges::sort(names, {},
                      [&origin](const std::string& name) { return origin.key_of(name); });
    for (const std::string& name : std::span(names).subspan(1)) other.add(name);
  }

  void TearDown() override { store.set_hook(nullptr); }

  static bool is_later_page_of_clips(const tests::Request& request) {
    return request.target.find("continuation-token=library%2Fclips") != std::string::npos;
  }

  // From a node that has never seen any of it.
  static Contents contents() {
    FakeNode fresh;
    fresh.catalog_sync().refresh();
    return fresh.machine.contents();
  }

  tests::FakeStore store;
  FakeNode node;
  FakeNode other;
  std::array<std::string, 5> names{"a", "b", "c", "d", "e"};
};

TEST_F(OriginRace, AScrubKeepsAClipThatIsRenamedBetweenTwoPagesOfEveryListing) {
  store.set_hook([this](const tests::Request& request) {
    if (is_later_page_of_clips(request)) {
      other.catalog_sync().rename(names.back(), names.front());
    } else if (request.target.ends_with("prefix=library%2Fclips%2F") &&
               other.machine.library->find(names.front())) {
      other.catalog_sync().rename(names.front(), names.back());
    }
  });
  for (int scrub = 0; scrub < 3; ++scrub) {
    store.let_time_pass(2 * kOverADay);
    node.machine.maintenance->scrub(ignore_progress);
  }
  store.set_hook(nullptr);
  EXPECT_THAT(contents(), SizeIs(4));
}

TEST_F(OriginRace, AScrubErasesAnUnusedBlobInTwoStepsADayApart) {
  const auto blobs_after = [this](std::chrono::hours time) {
    store.let_time_pass(time);
    node.machine.maintenance->scrub(ignore_progress);
    return store.keys("library/blobs/").size();
  };
  store.put("library/blobs/0000000000000001", "left by an add that was killed");
  EXPECT_EQ(blobs_after(10 * kOverADay), 5);
  EXPECT_EQ(blobs_after(std::chrono::hours(1)), 5);
  EXPECT_EQ(blobs_after(kOverADay), 4);
  EXPECT_THAT(store.keys("library/unused/"), IsEmpty());
  EXPECT_THAT(contents(), SizeIs(4));
}

TEST_F(OriginRace, AScrubErasesNothingWhileAManifestIsDamaged) {
  store.put(store.keys("library/clips/").front(), "damaged");
  for (int scrub = 0; scrub < 2; ++scrub) {
    store.let_time_pass(2 * kOverADay);
    node.machine.maintenance->scrub(ignore_progress);
  }
  EXPECT_THAT(store.keys("library/blobs/"), SizeIs(4));
}

TEST_F(OriginRace, ANodeFollowsEveryKindOfChangeWithoutListingTheClips) {
  node.catalog_sync().refresh();
  const auto follow = [this] {
    (void)store.take_requests();
    node.catalog_sync().refresh();
    const std::vector<tests::Request> requests = store.take_requests();
    for (const tests::Request& request : requests)
      EXPECT_THAT(request.target, testing::Not(testing::HasSubstr("list-type")));
    EXPECT_EQ(node.machine.contents(), contents());
    return requests.size();
  };
  EXPECT_EQ(follow(), 1);
  other.add("new");
  EXPECT_EQ(follow(), 2);
  other.add("new", 'y');
  other.catalog_sync().rename(names.back(), "renamed");
  other.catalog_sync().remove(std::span(&names[1], 1));
  EXPECT_EQ(follow(), 5);
}

TEST_F(OriginRace, TwoChangesAtOnceAreBothAnnounced) {
  FakeNode third;
  third.catalog_sync().refresh();
  bool has_cut_in = false;
  store.set_hook([&](const tests::Request& request) {
    if (request.method == "PUT" && request.target.ends_with("/stamp") &&
        !std::exchange(has_cut_in, true))
      other.add("second");
  });
  node.add("first");
  third.catalog_sync().refresh();
  EXPECT_THAT(third.machine.contents(), SizeIs(6));
}

TEST_F(OriginRace, AChangeByTheFirstReleaseIsFoundByAListing) {
  node.catalog_sync().refresh();
  other.add("new");
  store.put("library/stamp", "stripecast origin\nformat 1\nchange 0123456789abcdef\n");
  other.add("newer");
  node.catalog_sync().refresh();
  EXPECT_THAT(node.machine.contents(), SizeIs(6));
}

TEST_F(OriginRace, AManifestThatIsRefusedHoldsUpNoOtherAndKeepsItsBlobs) {
  store.set_fault([key = store.keys("library/clips/").front()](const tests::Request& request) {
    return request.target.ends_with(key) ? std::optional(tests::store_error(403, "AccessDenied"))
                                         : std::nullopt;
  });
  for (int scrub = 0; scrub < 2; ++scrub) {
    store.let_time_pass(2 * kOverADay);
    node.machine.maintenance->scrub(ignore_progress);
  }
  EXPECT_THAT(node.machine.contents(), SizeIs(3));
  EXPECT_THAT(store.keys("library/blobs/"), SizeIs(4));
}

// Another node acts before each of the renaming's requests in turn.
TEST_F(OriginRace, ARenamingLosesNeitherItsClipNorOneThatReplacesIt) {
  for (int request = 0, left = -1; left < 0 && !HasFailure(); ++request) {
    const std::string from = "from " + std::to_string(request);
    const std::string to = "to " + std::to_string(request);
    other.add(from, '1');
    left = request;
    store.set_hook([&](const tests::Request& /*any*/) {
      if (left-- == 0) other.add(from, '2');
    });
    try {
      node.catalog_sync().rename(from, to);
    } catch (const NoSuchClip&) {
      EXPECT_LT(left, 0);
    }
    store.set_hook(nullptr);
    Contents all = contents();
    EXPECT_TRUE(left >= 0 || all[from] == "222" || all[to] == "222")
        << "before request " << request;
  }
}

TEST_F(OriginRace, APublishThatFailsLeavesTheBlobsOfAClipThatIsThereUnderAnotherName) {
  Manifest clip = *other.machine.library->find(names.back());
  clip.name = "as it was once called";
  Origin origin(kOriginUrl);
  const auto fail = [](const Blob& /*blob*/) { throw std::runtime_error("a disk fails"); };
  EXPECT_THROW((void)publish(origin, clip, fail, false), std::runtime_error);
  EXPECT_THAT(contents(), SizeIs(4));
}

}  // namespace

}  // namespace stripecast::storage
