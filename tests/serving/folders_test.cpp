#include "tests/serving/api_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::ElementsAre;

class Folders : public ApiFixture {
 protected:
  Folders() {
    const fs::path video = make_video(folder / "video.mp4", 1);
    for (const std::string name :
         {"b 10", "b 9", "Ärger", "a/x", "a/deep/er/y", "a b/z", "Été 07"}) {
      const fs::path copy = folder / "tree" / (name + ".mp4");
      fs::create_directories(copy.parent_path());
      fs::copy_file(video, copy);
    }
    add(folder / "tree");
    serve();
  }

  // Folders end in a slash, and "..." says that more follow.
  [[nodiscard]] std::vector<std::string> page(const std::string& query) const {
    const boost::json::value reply = json("/api/folder?" + query);
    std::vector<std::string> names;
    for (const auto& each : reply.at("folders").as_array())
      names.push_back(std::string(each.as_string()) + "/");
    for (const auto& each : reply.at("clips").as_array())
      names.emplace_back(each.at("name").as_string());
    if (reply.at("more").as_bool()) names.emplace_back("...");
    return names;
  }
};

TEST_F(Folders, ListsFoldersThenClipsInNaturalOrderAndFindsWords) {
  EXPECT_THAT(page(""), ElementsAre("a/", "a b/", "Ärger", "b 9", "b 10", "Été 07"));
  EXPECT_THAT(page("name=a"), ElementsAre("a/deep/", "a/x"));
  EXPECT_THAT(page("offset=1&limit=2"), ElementsAre("a b/", "Ärger", "..."));
  EXPECT_THAT(page("offset=4&limit=2"), ElementsAre("b 10", "Été 07"));
  EXPECT_THAT(page("name=nowhere"), testing::IsEmpty());
  EXPECT_THAT(page("q=07%20ETE"), ElementsAre("Été 07"));
  EXPECT_THAT(page("name=a&q=y"), ElementsAre("a/deep/er/y"));
  EXPECT_THAT(page("q=%25"), testing::IsEmpty());
  EXPECT_EQ(ask("/api/folder?offset=-1").status, 400);

  ASSERT_EQ(ask("/api/clips/a/x", {"-X", "PATCH", "-d", R"({"name": "b 1"})"}).status, 200);
  EXPECT_THAT(page("q=b%201"), ElementsAre("b 1", "b 10"));
  for (const std::string name : {"  ", "a/ /b"})
    EXPECT_EQ(
        ask("/api/clips/b%201", {"-X", "PATCH", "-d", R"({"name": ")" + name + R"("})"}).status,
        400);
}

}  // namespace
}  // namespace stripecast::tests
