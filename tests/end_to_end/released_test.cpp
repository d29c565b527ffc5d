// Libraries that earlier releases have made.
#include <gmock/gmock.h>

#include "tests/support/fake_store.hpp"
#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

class Released : public ProgramFixture,
                 public testing::WithParamInterface<std::tuple<int, std::string>> {
 protected:
  Released() {
    unpack_released(std::get<int>(GetParam()), folder.path());
    store.put_all(folder / "bucket");
    library = folder / std::get<std::string>(GetParam());
    if (!fs::exists(library)) init("--origin s3://films/library");
  }

  void expect_listed_and_exported() const {
    const boost::json::value then =
        boost::json::parse(read_file(folder / "listing.json")).at("clips");
    const boost::json::value now =
        boost::json::parse(must_run(command("ls", {"--json"}))).at("clips");
    ASSERT_EQ(now.as_array().size(), then.as_array().size());
    for (std::size_t clip = 0; clip < then.as_array().size(); ++clip) {
      for (const auto& [key, value] : then.at(clip).as_object())
        EXPECT_EQ(now.at(clip).at(key), value) << key;
      const std::string name(then.at(clip).at("name").as_string());
      EXPECT_TRUE(exported(name) == read_file(original(name))) << name;
    }
  }

  void expect_served() {
    serve();
    const std::string name = "lectures/Café";
    EXPECT_TRUE(get(http_url(name)).body == read_file(original(name)));
    EXPECT_EQ(frame_hashes({http_url(name, "master.m3u8")}), frame_hashes({original(name)}));
    EXPECT_THAT(get(http_url(name, "subtitles-0.vtt")).body, testing::HasSubstr("Hello"));
    stop();
  }

  [[nodiscard]] fs::path original(const std::string& name) const {
    return folder / "exported" / (name + ".mp4");
  }

  FakeStore store;
};

TEST_P(Released, IsReadServedAndChanged) {
  const auto before = snapshot(folder.path());
  expect_listed_and_exported();
  EXPECT_EQ(snapshot(folder.path()), before);
  expect_served();
  add(original("renamed"), {"--name", "new"});
  must_run(command("rm", {"new"}));
  EXPECT_THAT(must_run(command("scrub")), testing::HasSubstr("of which 0 bad; wrote 0 pieces"));
  expect_listed_and_exported();
}

class ReleasedDisks : public Released {};

TEST_P(ReleasedDisks, AreEnoughToRecoverFrom) {
  fs::remove(library / "catalog.sqlite");
  must_run(command("recover"));
  expect_listed_and_exported();
  expect_served();
}

TEST_P(ReleasedDisks, CanBeRestriped) {
  EXPECT_THAT(must_run(command("restripe")), testing::HasSubstr("all clips lie in extents"));
  EXPECT_THAT(must_run(command("scrub")), testing::HasSubstr("of which 0 bad; wrote 0 pieces"));
  expect_listed_and_exported();
  expect_served();
}

const auto kName = [](const auto& each) {
  return std::get<std::string>(each.param) + std::to_string(std::get<int>(each.param));
};
INSTANTIATE_TEST_SUITE_P(, Released,
                         testing::Combine(testing::Values(1),
                                          testing::Values("copies", "parity", "node", "new_node")),
                         kName);
INSTANTIATE_TEST_SUITE_P(, ReleasedDisks,
                         testing::Combine(testing::Values(1),
                                          testing::Values("copies", "parity", "node")),
                         kName);

}  // namespace

}  // namespace stripecast::tests
