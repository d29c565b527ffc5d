#include "server/http/vod_url.hpp"

#include <gmock/gmock.h>

#include <chrono>

namespace stripecast::tests {
namespace {

using server::VodUrl;

TEST(VodUrl, ReadsTheModulesForms) {
  using namespace std::chrono_literals;
  using enum VodUrl::Kind;
  const std::vector<std::pair<std::string, std::optional<VodUrl>>> cases{
      {"a/b.mp4/master.m3u8", VodUrl{"a/b.mp4", kMasterPlaylist}},
      {"b.mp4/index-v1-a1.m3u8", VodUrl{"b.mp4", kMediaPlaylist}},
      {"b, c.mp4/tracks/v1-a2/manifest-leng.mpd", VodUrl{"b, c.mp4", kManifest}},
      {"tracks/b.mp4", VodUrl{"tracks/b.mp4", kMp4}},
      {"b.mp4/clipFrom/1500/clipTo/3000/master.m3u8", VodUrl{"b.mp4", kMasterPlaylist, 1500ms, 3s}},
      {"clipTo/3000/b.mp4/master.m3u8", VodUrl{"b.mp4", kMasterPlaylist, {}, 3s}},
      {"b_,6,9,15,00k.mp4.urlset/master.m3u8", VodUrl{"b_600k.mp4", kMasterPlaylist}},
      {",a/b.mp4,a/c.mp4,.urlset/index-f2-v1.m3u8", VodUrl{"a/c.mp4", kMediaPlaylist}},
      {"b.mp4/clipFrom/1000/thumb-500-w150-h100.jpg",
       VodUrl{"b.mp4", kThumbnail, 1500ms, {}, 150, 100}},
      {"b_,6,9,k.mp4.urlset/index-f3.m3u8", std::nullopt},
      {"b.mp4/clipFrom/soon/master.m3u8", std::nullopt},
      {"b.mp4/shift/v100/master.m3u8", std::nullopt},
      {"b.mp4/clipFrom", std::nullopt},
      {"", std::nullopt}};
  for (const auto& [path, expected] : cases)
    EXPECT_TRUE(server::parse_vod_url(path) == expected) << path;
}

TEST(VodUrl, LooksForTheClipOfAnEncodingLast) {
  EXPECT_THAT(VodUrl{"a/b_360p.mp4"}.clip_names(),
              testing::ElementsAre("a/b_360p.mp4", "a/b_360p", "a/b"));
  EXPECT_THAT(VodUrl{"trailer_4k.mp4"}.clip_names(),
              testing::ElementsAre("trailer_4k.mp4", "trailer_4k"));
}

}  // namespace
}  // namespace stripecast::tests
