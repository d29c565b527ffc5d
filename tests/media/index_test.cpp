#include <gtest/gtest.h>

#include "media/index/sample.hpp"
#include "media/ingest/ingest.hpp"
#include "support/encoding.hpp"
#include "tests/support/ffmpeg.hpp"

namespace stripecast::media {
namespace {

using namespace std::chrono_literals;

TEST(Sample, HasTheDocumentedRecord) {
  const Sample sample{0x1234, 0x500, -1024, 0, 512, 1, true};
  std::string record;
  append_record(sample, record);
  EXPECT_EQ(to_hex(record), "0000000000001234fffffffffffffc0000000400000002000000050001010000");
  EXPECT_EQ(parse_record(record), sample);
}

TEST(Timeline, FollowsAVariableBitRate) {
  // A header, ten quiet seconds, a frame of a megabyte, and ten more.
  constexpr std::uint64_t kHeader = 5000;
  constexpr std::uint64_t kHuge = 1'000'000;
  TimelineBuilder builder(kHeader + kHuge + 500 * 100, 20s);
  for (int frame = 0; frame < 500; ++frame) {
    builder.add_sample(kHeader + frame * 100 + (frame > 260 ? kHuge : 0), frame * 40ms);
  }
  const Timeline timeline = std::move(builder).finish(20s);
  EXPECT_EQ(timeline.time_at(0), 0s);
  EXPECT_EQ(timeline.offset_at(0s), kHeader);
  EXPECT_EQ(timeline.offset_at(5s), kHeader + 125 * 100);
  EXPECT_NEAR(to_seconds(timeline.time_at(kHuge / 10)), 10.4, 0.04);
  EXPECT_NEAR(to_seconds(timeline.time_at(kHuge)), 10.4, 0.04);
  EXPECT_EQ(timeline.time_at(UINT64_MAX), 20s);
  EXPECT_EQ(timeline.offset_at(1h), kHeader + kHuge + 500 * 100);
  EXPECT_LT(timeline.marks().size(), 30);
}

TEST(Ingest, IndexesEverySampleOfTheFinishedFile) {
  const TemporaryFolder folder;
  const IngestedClip clip = ingest(tests::make_video(folder / "in.mkv", 3), {folder.path()});
  const auto& [mp4, index, outline] = clip.renditions.at(0);
  EXPECT_EQ(parse_outline(print_outline(outline)), outline);
  EXPECT_NEAR(to_seconds(outline.duration), 3, 0.05);
  EXPECT_EQ(outline.entry_points.size(), 3);

  const std::string records = tests::read_file(index.path());
  ASSERT_EQ(records.size(), outline.samples * kSampleRecordSize);
  std::uint64_t offset = outline.timeline.offset_at(MediaTime::min());
  std::vector<std::optional<std::int64_t>> next_dts(outline.tracks.size());
  for (std::size_t at = 0; at < records.size(); at += kSampleRecordSize) {
    const Sample sample = parse_record(std::string_view(records).substr(at));
    EXPECT_EQ(sample.offset, offset);
    EXPECT_EQ(sample.dts, next_dts.at(sample.track).value_or(sample.dts));
    // Matroska's milliseconds must leave no trace in the audio.
    EXPECT_TRUE(sample.track == 0 || sample.duration == 1024) << sample.duration;
    offset += sample.size;
    next_dts[sample.track] = sample.dts + sample.duration;
  }
  EXPECT_EQ(offset, mp4.size());
}

TEST(Mp4Outline, IsRefusedWhenDamaged) {
  for (const char* text : {"", "{}", "[1", R"({"duration_us":1,"samples":1,"tracks":[]})"}) {
    EXPECT_THROW((void)parse_outline(text), std::runtime_error) << text;
  }
}

}  // namespace
}  // namespace stripecast::media
