#include "server/editing/edited_renditions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/json.hpp>
#include <iterator>

#include "media/adaptive/fragments.hpp"
#include "media/codecs/video_traits.hpp"
#include "media/convert/thumbnail.hpp"
#include "media/ingest/ladder.hpp"
#include "media/remux/retag.hpp"
#include "support/error.hpp"

namespace stripecast::server {

using media::MediaTime;
using media::Sample;

EditedRenditions::EditedRenditions(const StoredClip& clip, const media::IngestOptions& options,
                                   std::vector<std::string>& notes)
    : clip_(clip), options_(options), notes_(notes) {
  while (const storage::Blob* const mp4 = clip.manifest.find_blob(mp4_role(renditions_.size()))) {
    const storage::Blob* const index = clip.manifest.find_blob(index_role(renditions_.size()));
    renditions_.push_back(
        {media::parse_outline(mp4->annotation.text()), Mp4File(clip.manifest, *mp4), index});
  }
}

// From the entry point at or before it to the one after, whose own frame is the last.
std::vector<Sample> EditedRenditions::frames_around(MediaTime time) const {
  const media::EntryPoint& first = main().entry_point_at(time);
  const std::uint64_t end =
      &first == &main().entry_points.back() ? main().samples : (&first + 1)->sample + 1;
  const std::string records =
      clip_.read_whole({renditions_.front().index->id, first.sample * media::kSampleRecordSize,
                        end * media::kSampleRecordSize});
  std::vector<Sample> frames;
  for (std::string_view rest = records; !rest.empty();
       rest.remove_prefix(media::kSampleRecordSize)) {
    const Sample sample = media::parse_record(rest.substr(0, media::kSampleRecordSize));
    if (sample.track == 0) frames.push_back(sample);
  }
  return frames;
}

MediaTime EditedRenditions::snap_to_frame(MediaTime time) const {
  // A time that a person gives may be a frame's own, rounded up.
  constexpr MediaTime kRounding = std::chrono::microseconds(500);
  MediaTime next = MediaTime::max();
  for (const Sample& frame : has_video(main()) ? frames_around(time) : std::vector<Sample>()) {
    const MediaTime shown = media::from_ticks(frame.pts, main().tracks[0].timescale);
    if (shown >= time - kRounding) next = std::min(next, shown);
  }
  return next < time + media::kTrackSlack ? std::max(next, MediaTime()) : time;
}

std::string EditedRenditions::picture_at(MediaTime time) const {
  constexpr std::uint32_t kMaxWidth = 3840;
  const media::Track& track = main().tracks[0];
  require_usage(has_video(main()), "the clip has no picture to take a poster from");
  require_usage(time < main().duration,
                fmt::format("the poster's time must be before the clip's end, at {:.3f} s",
                            media::to_seconds(main().duration)));
  std::vector<Sample> frames = frames_around(time);
  const std::int64_t ticks = media::to_ticks(time, track.timescale);
  const auto on_show = std::ranges::max_element(frames, {}, [ticks](const Sample& frame) {
    return frame.pts <= ticks ? frame.pts : INT64_MIN;
  });
  frames.erase(std::next(on_show), frames.end());

  const MediaTime shift = -main().first_decoding_time + std::chrono::seconds(1);
  const media::ScratchFile file(options_.scratch_folder);
  file.write(0, print_init_segment(track, track.timescale) +
                    print_fragment_head(track.timescale, frames, 0, shift));
  const std::uint64_t begin = frames.front().offset;
  const std::string bytes = clip_.read_whole(
      {renditions_.front().file->body.id, begin, frames.back().offset + frames.back().size});
  for (const Sample& frame : frames)
    file.write(file.size(), std::string_view(bytes).substr(frame.offset - begin, frame.size));
  return make_thumbnail(file, track, media::from_ticks(frames.back().pts, track.timescale) + shift,
                        kMaxWidth);
}

void EditedRenditions::drop(std::uint32_t side) {
  const std::size_t dropped = renditions_.remove_if([&](const Rendition& each) {
    return &each != &renditions_.front() && has_video(each.outline) &&
           short_side(each.outline) == side;
  });
  require_usage(dropped > 0,
                side == short_side(main())
                    ? fmt::format("{}p is the clip's own video, which cannot be dropped", side)
                    : fmt::format("the clip has no {}p rendition", side));
  has_changed_ = true;
}

void EditedRenditions::trim(MediaTime start, MediaTime end, const media::Description& description) {
  const media::FileTags tags = tags_with(description);
  for (auto each = renditions_.begin(); each != renditions_.end(); each = renditions_.erase(each))
    insert(each,
           media::RenditionMaker(options_, notes_).trimmed(source_of(*each), tags, start, end));
}

void EditedRenditions::add(std::vector<std::uint32_t> sides, bool needs_compatible,
                           const media::Description& description) {
  if (!has_video(main()) || needs_dolby_vision(main().tracks[0])) {
    if (!sides.empty())
      notes_.emplace_back("no rendition can be made of audio alone or of Dolby Vision profile 5");
    return;
  }
  std::vector<const media::Mp4Outline*> outlines;
  for (const Rendition& each : renditions_) outlines.push_back(&each.outline);
  if (needs_compatible && sides.empty() &&
      std::ranges::none_of(renditions_, media::is_plain_h264, &Rendition::outline))
    sides.push_back(std::min(short_side(main()), media::kMaxCompatibleSide));
  sides = sides_to_encode(outlines, sides, notes_);
  if (sides.empty()) return;

  // The audio alone, if there is any, comes last.
  const bool has_audio_alone = !has_video(renditions_.back().outline);
  const auto place = has_audio_alone ? std::prev(renditions_.end()) : renditions_.end();
  media::check_rendition_count(renditions_.size() + sides.size() - (has_audio_alone ? 2 : 1));
  const media::FileTags tags = tags_with(description);
  media::RenditionMaker maker(options_, notes_);
  for (const std::uint32_t side : sides)
    insert(place, maker.scaled(source_of(renditions_.front()), tags, side));
  if (!has_audio_alone && main().tracks.size() > 1)
    insert(renditions_.end(), maker.audio_alone(source_of(renditions_.front()), false));
}

void EditedRenditions::retag(const media::Description& description) {
  for (Rendition& each : renditions_) {
    if (each.made || (!has_video(each.outline) && &each != &renditions_.front())) continue;
    const storage::BlobId body = each.file->body.id;
    each.file->replaced_bytes =
        media::size_of_head(clip_.read_whole({body, 0, media::kHeadProbeBytes}));
    each.new_head = media::retag(clip_.read_whole({body, 0, each.file->replaced_bytes}),
                                 description, each.outline.duration);
  }
}

void EditedRenditions::describe(ClipContents& contents, std::vector<NewBlob>& blobs) const {
  for (const Rendition& each : renditions_) {
    const std::size_t number = contents.renditions.size();
    if (each.made) {
      std::ranges::move(blobs_of(*each.made, number), std::back_inserter(blobs));
      contents.renditions.emplace_back(&each.outline, each.made->mp4.size());
      continue;
    }
    const Mp4File& file = *each.file;
    blobs.push_back(kept_blob(file.body, mp4_role(number)));
    blobs.push_back(kept_blob(*each.index, index_role(number)));
    std::uint64_t bytes = file.bytes();
    if (!each.new_head.empty()) {
      const boost::json::object annotation{{"replaces", file.replaced_bytes}};
      blobs.push_back(
          blob_of(head_role(number), boost::json::serialize(annotation), each.new_head));
      bytes = bytes - file.head_bytes() + each.new_head.size();
    } else if (file.head != nullptr) {
      blobs.push_back(kept_blob(*file.head, head_role(number)));
    }
    contents.renditions.emplace_back(&each.outline, bytes);
  }
}

media::RenditionSource EditedRenditions::source_of(Rendition& rendition) {
  if (rendition.made) return media::source_of(*rendition.made);
  if (!rendition.copy) {
    const media::ScratchFile& copy = rendition.copy.emplace(options_.scratch_folder);
    const storage::Blob& body = rendition.file->body;
    std::uint64_t done = 0;
    clip_.read({body.id}, [&](std::string_view bytes) {
      copy.write(std::exchange(done, done + bytes.size()), bytes);
      options_.progress("fetching", static_cast<double>(done) / static_cast<double>(body.bytes));
    });
  }
  return {*rendition.copy, rendition.outline};
}

media::FileTags EditedRenditions::tags_with(const media::Description& description) {
  std::vector<std::string> old_news;
  const media::InputFile file(source_of(renditions_.front()).mp4.path());
  return {description, read_tags(file, {}, old_news).others};
}

void EditedRenditions::insert(std::list<Rendition>::const_iterator before,
                              media::IngestedRendition made) {
  media::Mp4Outline outline = made.outline;
  renditions_.insert(before, {.outline = std::move(outline), .made = std::move(made)});
  has_changed_ = true;
}

}  // namespace stripecast::server
