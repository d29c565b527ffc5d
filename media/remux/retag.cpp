#include "media/remux/retag.hpp"

#include <algorithm>
#include <span>

#include "media/mp4/boxes.hpp"
#include "media/remux/fast_start_mp4.hpp"
#include "media/remux/stored_mp4.hpp"
#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

constexpr std::string_view kTitleTag = "\xa9nam";
constexpr std::string_view kTextTag = "desc";
constexpr std::uint32_t kChapterTimescale = 1000;

std::string tag_item(std::string_view name, std::string_view text) {
  constexpr std::uint32_t kUtf8 = 1;
  return text.empty() ? "" : box(name, {box("data", {u32(kUtf8), zeros(4), text})});
}

// Nero's list, which most players read.
std::string chapter_list(std::span<const Chapter> chapters) {
  constexpr std::uint32_t kTicksPerSecond = 10'000'000;
  std::string rows;
  for (const auto& [start, title] : chapters) {
    put_number(rows, static_cast<std::uint64_t>(to_ticks(start, kTicksPerSecond)), 8);
    put_number(rows, title.size(), 1);
    rows += title;
  }
  return chapters.empty() ? "" : box("chpl", {u32(1 << 24), zeros(4), {chapters.size(), 1}, rows});
}

std::string user_data(std::string_view old, const Description& description) {
  ByteReader meta(find_box(old, "meta"));
  meta.take(4);
  std::string items = tag_item(kTitleTag, description.title) + tag_item(kTextTag, description.text);
  for (const auto& [name, contents] : split_boxes(find_box(meta.rest(), "ilst"))) {
    if (name != kTitleTag && name != kTextTag) items += box(name, {contents});
  }
  return box(
      "udta",
      {box("meta", {zeros(4), box("hdlr", {zeros(8), "mdirappl", zeros(9)}), box("ilst", {items})}),
       chapter_list(description.chapters)});
}

std::string chapter_sample(const Chapter& chapter) {
  constexpr std::uint32_t kUtf8 = 0x100;
  return u16(chapter.title.size()).bytes + chapter.title + box("encd", {u32(kUtf8)});
}

std::string chapter_tables(std::span<const Chapter> chapters, MediaTime end, std::uint64_t offset) {
  std::string times;
  std::string sizes;
  for (const Chapter& chapter : chapters) {
    const MediaTime next = &chapter == &chapters.back() ? end : (&chapter + 1)->start;
    const std::int64_t length =
        to_ticks(next, kChapterTimescale) - to_ticks(chapter.start, kChapterTimescale);
    times += u32(1).bytes + u32(static_cast<std::uint64_t>(length)).bytes;
    sizes += u32(chapter_sample(chapter).size()).bytes;
  }
  const std::string entry = box("text", {zeros(6), u16(1), u32(1), zeros(18), u16(1), zeros(6),
                                         box("ftab", {u16(1), u16(1), zeros(1)})});
  return box("stbl", {box("stsd", {zeros(4), u32(1), entry}),
                      box("stts", {zeros(4), u32(chapters.size()), times}),
                      box("stsc", {zeros(4), u32(1), u32(1), u32(chapters.size()), u32(1)}),
                      box("stsz", {zeros(8), u32(chapters.size()), sizes}),
                      box("co64", {zeros(4), u32(1), u64(offset)})});
}

// QuickTime's form, which Apple's players read. Its samples lie at `offset`.
std::string chapter_track(std::span<const Chapter> chapters, MediaTime end, std::uint64_t id,
                          std::uint64_t offset) {
  constexpr std::uint32_t kOnlyInMovie = 2;
  constexpr std::uint32_t kUnit = 0x10000;
  constexpr std::uint16_t kNoLanguage = 0x55c4;
  const auto ticks = [](MediaTime time, std::uint32_t timescale = kMovieTimescale) {
    return u64(static_cast<std::uint64_t>(to_ticks(time, timescale)));
  };
  const MediaTime delay = chapters.front().start;
  std::string edits = ticks(end - delay).bytes + u64(0).bytes + u32(kUnit).bytes;
  if (delay > MediaTime())
    edits.insert(0, ticks(delay).bytes + u64(UINT64_MAX).bytes + u32(kUnit).bytes);
  return box("trak",
             {box("tkhd",
                  {u32(1 << 24 | kOnlyInMovie), zeros(16), u32(id), zeros(4), ticks(end), zeros(16),
                   u32(kUnit), zeros(12), u32(kUnit), zeros(12), u32(kUnit << 14), zeros(8)}),
              box("edts", {box("elst", {u32(1 << 24), u32(delay > MediaTime() ? 2 : 1), edits})}),
              box("mdia",
                  {box("mdhd", {u32(1 << 24), zeros(16), u32(kChapterTimescale),
                                ticks(end - delay, kChapterTimescale), u16(kNoLanguage), zeros(2)}),
                   box("hdlr", {zeros(8), "text", zeros(13)}),
                   box("minf", {box("nmhd", {zeros(4)}),
                                box("dinf", {box("dref", {u32(0), u32(1), box("url ", {u32(1)})})}),
                                chapter_tables(chapters, end, offset)})})});
}

bool is_chapter_track(std::string_view track) {
  ByteReader handler(find_box(track, "mdia/hdlr"));
  handler.take(8);
  return handler.take(4) == "text";
}

// `chapters` is the id of their track, or zero.
std::string with_chapters(std::string_view track, std::uint64_t chapters) {
  std::string boxes;
  for (const auto& [type, contents] : split_boxes(track)) {
    if (type == "mdia" && chapters != 0) boxes += box("tref", {box("chap", {u32(chapters)})});
    if (type != "tref") boxes += box(type, {contents});
  }
  return box("trak", {boxes});
}

}  // namespace

std::uint64_t size_of_head(std::string_view first_bytes) {
  ByteReader reader(first_bytes);
  const std::uint64_t file_type = reader.number(4);
  reader.take(file_type - 4);
  return file_type + reader.number(4);
}

std::string retag(std::string_view head, const Description& description, MediaTime duration) {
  const std::string_view movie = find_box(head, "moov");
  const std::string_view header = find_box(movie, "mvhd");
  const std::size_t place_of_next_id = header.size() - 4;
  const std::uint64_t free_id = ByteReader(header.substr(place_of_next_id)).number(4) + 1;
  const std::span chapters = description.chapters;

  std::string boxes = box("mvhd", {header.substr(0, place_of_next_id), u32(free_id + 1)});
  for (const std::string_view track : find_boxes(movie, "trak")) {
    if (!is_chapter_track(track)) boxes += with_chapters(track, chapters.empty() ? 0 : free_id);
  }
  std::string samples;
  for (const Chapter& chapter : chapters) samples += chapter_sample(chapter);
  // They end where the head does, and so move with all other samples.
  if (!chapters.empty())
    boxes += chapter_track(chapters, std::max(duration, chapters.back().start), free_id,
                           head.size() - samples.size());
  boxes += user_data(find_box(movie, "udta"), description);

  const std::string file_type = box("ftyp", {find_box(head, "ftyp")});
  const std::string data = chapters.empty() ? "" : box("mdat", {samples});
  return file_type +
         index_for_the_front(box("moov", {boxes}),
                             std::ssize(file_type) + std::ssize(data) - std::ssize(head)) +
         data;
}

}  // namespace stripecast::media
