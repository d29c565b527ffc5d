#include <gtest/gtest.h>

#include "media/mp4/boxes.hpp"
#include "media/remux/fast_start_mp4.hpp"
#include "tests/support/ffmpeg.hpp"

namespace stripecast::media {
namespace {

TEST(FastStartMp4, HasTheBytesThatFfmpegGetsByMovingTheIndex) {
  const TemporaryFolder folder;
  const std::string source = tests::make_video(folder / "source.mp4", 2);
  tests::ffmpeg({"-i", source, "-c", "copy", folder / "last.mp4"});
  tests::ffmpeg({"-i", source, "-c", "copy", "-movflags", "faststart", folder / "first.mp4"});
  ScratchFile file(folder.path());
  file.write(0, tests::read_file(folder / "last.mp4"));
  const FastStartMp4 mp4(std::move(file));

  std::string bytes(mp4.size(), '\0');
  for (std::size_t offset = 0; offset < bytes.size(); offset += 1000) {
    const std::span part =
        std::span(bytes).subspan(offset, std::min<std::size_t>(1000, bytes.size() - offset));
    mp4.read(offset, std::as_writable_bytes(part));
  }
  EXPECT_TRUE(bytes == tests::read_file(folder / "first.mp4"));
}

TEST(FastStartMp4, WidensOffsetsThatPassFourGibibytes) {
  const auto moov = [](const std::string& table) {
    return box("moov", {box("trak", {box("mdia", {box("minf", {box("stbl", {table})})})})});
  };
  const std::string moved =
      index_for_the_front(moov(box("stco", {u32(0), u32(2), u32(48), u32(UINT32_MAX - 9)})));
  EXPECT_EQ(moved, moov(box("co64", {u32(0), u32(2), u64(48 + moved.size()),
                                     u64(UINT32_MAX - 9 + moved.size())})));
}

}  // namespace
}  // namespace stripecast::media
