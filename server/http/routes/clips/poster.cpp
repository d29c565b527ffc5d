// /clips/NAME/poster.jpg?t=TIME&width=PIXELS

#include <fmt/format.h>

#include "media/adaptive/fragments.hpp"
#include "media/convert/thumbnail.hpp"
#include "server/clips/stored_form.hpp"
#include "server/http/conditional.hpp"
#include "server/http/routes/routes.hpp"
#include "server/http/thumbnailer.hpp"
#include "server/playback/sample_cursor.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

using namespace std::chrono_literals;
using media::MediaTime;
using media::Sample;

constexpr std::uint32_t kDefaultWidth = 1280;
constexpr std::uint32_t kMaxWidth = 8192;
// Further from a key frame than this, an earlier frame has to do.
constexpr std::size_t kMaxFrames = 2000;
constexpr std::uint64_t kMaxBytes = 64 << 20;
constexpr std::uint64_t kIndexStep = 256;
constexpr std::size_t kMaxBytesInMemory = 1 << 20;

// Videos often open in black.
MediaTime default_time(const media::Mp4Outline& outline) {
  const MediaTime time = std::min<MediaTime>(outline.duration / 10, 10s);
  const MediaTime key_frame = outline.entry_point_at(time).time;
  return key_frame > 0s ? key_frame : time;
}

// The smallest picture that is wide enough decodes soonest.
const Rendition& choose_rendition(const Clip& clip, std::uint32_t width) {
  const Rendition* best = &clip.main();
  for (const Rendition& each : clip.renditions) {
    const std::uint32_t own = each.outline.tracks[0].width;
    if (own >= width && own <= best->outline.tracks[0].width) best = &each;
  }
  return *best;
}

// From a key frame up to the frame that is on show at `time`, which comes last.
Task<std::vector<Sample>> frames_leading_to(SampleCursor& index, const media::Mp4Outline& outline,
                                            MediaTime time) {
  const StartPoint start = co_await index.seek(std::max(time, outline.entry_points.front().time));
  const std::int64_t ticks = media::to_ticks(time, outline.tracks[0].timescale);
  std::vector<Sample> frames;
  std::size_t on_show = 0;
  std::uint64_t bytes = 0;
  for (std::uint64_t first = start.sample; first < outline.samples; first += kIndexStep) {
    const std::vector<Sample> more =
        co_await index.samples(first, std::min(first + kIndexStep, outline.samples), 0, 1);
    for (const Sample& frame : more) {
      if (!frames.empty() &&
          (frame.dts > ticks || frames.size() == kMaxFrames || bytes > kMaxBytes)) {
        first = outline.samples;
        break;
      }
      frames.push_back(frame);
      bytes += frame.size;
      if (frame.pts <= ticks && frame.pts > frames[on_show].pts) on_show = frames.size() - 1;
    }
  }
  frames.resize(on_show + 1);
  co_return frames;
}

Task<std::string> make_poster(HttpExchange& exchange, const Clip& clip, std::string key,
                              MediaTime time, std::uint32_t width) {
  const Rendition& rendition = choose_rendition(clip, width);
  const media::Track& track = rendition.outline.tracks[0];
  const Executor& executor = exchange.stream().executor();
  SampleCursor index(executor, exchange.context().engine(), clip, rendition);
  const std::vector<Sample> frames = co_await frames_leading_to(index, rendition.outline, time);

  const MediaTime shift = clip.presentation().shift();

  std::string bytes = print_init_segment(track, track.timescale) +
                      print_fragment_head(track.timescale, frames, 0, shift);
  BlobCursor cursor(executor, exchange.context().engine(), clip.manifest, rendition.mp4,
                    std::nullopt);
  ImmediateSchedule schedule(frames.back().offset + frames.back().size);
  const auto file = std::make_shared<std::optional<media::ScratchFile>>();
  const auto append = [file](std::string_view more) -> const media::ScratchFile& {
    if (!*file) file->emplace(std::filesystem::temp_directory_path());
    (*file)->write((*file)->size(), more);
    return **file;
  };
  for (const Sample& frame : frames) {
    co_await cursor.copy(frame.offset, frame.size, schedule, bytes);
    if (bytes.size() < kMaxBytesInMemory) continue;
    std::function<void()> write = [append, more = std::exchange(bytes, {})] { append(more); };
    co_await exchange.context().listing_threads().run(std::move(write));
  }
  const MediaTime shown = media::from_ticks(frames.back().pts, track.timescale) + shift;
  std::function<std::string()> work = [append, rest = std::move(bytes), shown, width, track] {
    return media::make_thumbnail(append(rest), track, shown, width);
  };
  co_return co_await exchange.thumbnailer().make(std::move(key), std::move(work));
}

Task<std::string> scale_poster(HttpExchange& exchange, const Clip& clip,
                               const storage::Blob& poster, std::string key, std::uint32_t width) {
  std::string bytes = co_await read_whole_blob(exchange, clip, poster);
  std::function<std::string()> work = [bytes = std::move(bytes), width] {
    const media::ScratchFile file(std::filesystem::temp_directory_path());
    file.write(0, bytes);
    return media::make_thumbnail(file, width);
  };
  co_return co_await exchange.thumbnailer().make(std::move(key), std::move(work));
}

// Under a link to an excerpt, `time` counts from its start. In a playlist it leads to a member.
std::pair<std::shared_ptr<const Clip>, media::Excerpt> part_to_show(
    const RouteMatch& target, std::optional<MediaTime>& time) {
  const std::optional<media::Sequence>& sequence = target.clip->sequence;
  if (!sequence) return {target.clip, target.bounds.value_or(media::Excerpt())};
  const std::size_t member = sequence->member_at(time.value_or(MediaTime()));
  if (time) *time -= sequence->start_of(member);
  return {target.clip->members[member].clip, target.clip->members[member].excerpt};
}

}  // namespace

Task<> serve_poster(HttpExchange& exchange, const RouteMatch& target) {
  std::optional<MediaTime> asked_time = time_parameter(exchange.request(), "t");
  const auto shown = part_to_show(target, asked_time);
  const std::shared_ptr<const Clip>& clip = shown.first;
  const media::Excerpt& excerpt = shown.second;
  const media::Mp4Outline& outline = clip->main().outline;
  const bool has_video = is_video(outline.tracks[0].codec);
  const storage::Blob* const poster =
      asked_time && has_video ? nullptr : clip->manifest->find_blob(kPosterRole);
  if (!has_video && poster == nullptr)
    throw HttpError(HttpStatus::kNotFound, "the clip has no picture");
  const MediaTime time =
      std::min(excerpt.start.value_or(0s) +
                   asked_time.value_or(excerpt.is_exact ? 0s : default_time(outline)),
               excerpt.end.value_or(outline.duration) - 1ms);
  const auto width_text = exchange.request().parameter("width");
  const std::uint32_t width =
      width_text ? parse_number<std::uint32_t>(*width_text).value_or(0) : kDefaultWidth;
  if (width < 2 || width > kMaxWidth) {
    throw HttpError(HttpStatus::kBadRequest, fmt::format("width must be from 2 to {}", kMaxWidth));
  }

  const std::string key =
      fmt::format("{} {} {}", clip->versions.text, poster != nullptr ? -1 : time.count(), width);
  std::optional<std::string> jpeg = exchange.thumbnailer().find_cached(key);
  if (!jpeg) {
    const auto slot = exchange.thumbnailer().try_reserve();
    if (!slot)
      throw HttpError(HttpStatus::kUnavailable, "too many thumbnails are being made",
                      {{"Retry-After", "1"}});
    Task<std::string> making = poster != nullptr
                                   ? scale_poster(exchange, *clip, *poster, key, width)
                                   : make_poster(exchange, *clip, key, time, width);
    jpeg = co_await std::move(making);
  }
  co_await exchange.send_cacheable("image/jpeg", std::move(*jpeg), kRevalidate);
}

}  // namespace stripecast::server
