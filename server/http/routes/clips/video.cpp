// /clips/NAME/video.mp4 and the original: ranges of a stored file, straight from the cache to the
// socket.

#include <fmt/format.h>

#include <boost/json.hpp>

#include "server/clips/stored_form.hpp"
#include "server/http/conditional.hpp"
#include "server/http/routes/routes.hpp"
#include "server/http/views/playhead_schedule.hpp"
#include "support/encoding.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

// Long enough for a player to come back with its next range after a seek.
constexpr std::chrono::seconds kRangeGrace{2};

// Far ahead, and by more than the buffers between us could hide.
bool is_downloading(const Playhead& playhead, const Rendition& rendition) {
  constexpr std::chrono::seconds kMinLead{30};
  constexpr double kMinLeadBytes = 16 << 20;
  const std::chrono::duration<double> lead = playhead.clock().buffered(Clock::now());
  return lead > kMinLead && lead.count() * rendition.bytes_per_second() > kMinLeadBytes;
}

std::size_t try_send(TcpStream& stream, const CachedBytes& cached, std::size_t size) {
  const std::string_view bytes = cached.bytes.substr(0, size);
  return cached.buffer->is_lendable
             ? stream.try_send_file(cached.buffer->descriptor, cached.file_offset, bytes)
             : stream.try_send(std::array{to_iovec(bytes)});
}

// For bytes that no play clock is concerned with.
Task<> send_blob(HttpExchange& exchange, const Clip& clip, const storage::Blob& blob,
                 std::uint64_t begin, ImmediateSchedule schedule) {
  TcpStream& stream = exchange.stream();
  BlobCursor cursor(stream.executor(), exchange.context().engine(), clip.manifest, blob,
                    std::nullopt);
  for (std::uint64_t offset = begin; offset < schedule.end();) {
    CachedBytes cached = co_await cursor.bytes_at(offset, schedule);
    const std::size_t size = std::min(cached.bytes.size(), schedule.end() - offset);
    const std::size_t sent = try_send(stream, cached, size);
    cached = {};
    offset += sent;
    Task<> pause = sent < size ? stream.wait_until_writable() : give_way();
    co_await std::move(pause);
  }
}

Task<> send_range(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                  const Rendition& rendition, RangeResponse selection) {
  // From here on, the selection is of the stored MP4, and what it has of a new head goes first.
  const Mp4File file(*clip->manifest, rendition.mp4);
  const bool is_from_start = selection.begin == 0;
  const std::uint64_t head_begin = selection.begin;
  const std::uint64_t head_end = std::min(selection.end, file.head_bytes());
  for (std::uint64_t* offset : {&selection.begin, &selection.end})
    *offset = std::max(*offset, file.head_bytes()) - file.head_bytes() + file.replaced_bytes;
  const media::Timeline& timeline = rendition.outline.timeline;
  TcpStream& stream = exchange.stream();
  HttpView& view = exchange.join_view(clip, {.protocol = "http",
                                             .rendition = &rendition,
                                             .delivery = Delivery::kFile,
                                             .is_from_start = is_from_start,
                                             .grace = kRangeGrace});

  view.view().switch_to(rendition, Delivery::kFile);

  const media::MediaTime start = timeline.time_at(selection.begin);
  std::shared_ptr<Playhead> playhead = view.playhead();
  const bool goes_on = !is_from_start && playhead && playhead->leads_to(start);
  if (!goes_on) playhead = view.seek(start);
  // One range that follows another promises a third.
  PlayheadSchedule schedule(*playhead, timeline, goes_on ? rendition.mp4.bytes : selection.end,
                            stream);
  BlobCursor cursor(stream.executor(), exchange.context().engine(), clip->manifest, rendition.mp4,
                    view.view().id());
  cursor.take_over(view.exchange_claims(HttpView::TrackRole::kLeading, {}).video);

  // What it needs to start goes at once, without a turn of this thread for each part.
  std::optional<std::uint64_t> startup_end = std::max(schedule.startup_end(), selection.begin);
  stream.widen_backlog_to(*startup_end - selection.begin + head_end -
                          std::min(head_begin, head_end));

  // The head waits for the first bytes, so that a failure can still get its status.
  playhead->begin_waiting();
  std::optional<CachedBytes> cached = co_await cursor.bytes_at(selection.begin, schedule);
  cached.reset();
  co_await exchange.send_head(std::move(selection.head), true);
  if (head_begin < head_end) {
    const ImmediateSchedule at_once(head_end, {});
    co_await send_blob(exchange, *clip, *file.head, head_begin, at_once);
    view.view().record_sent(head_end - head_begin);
  }

  for (std::uint64_t offset = selection.begin; offset < selection.end;) {
    playhead->begin_waiting();
    cached = co_await cursor.bytes_at(offset, schedule);
    const std::size_t size = std::min(cached->bytes.size(), selection.end - offset);
    const std::size_t sent = try_send(stream, *cached, size);
    cached.reset();
    offset += sent;
    view.view().record_sent(sent);
    playhead->sent_until(timeline.time_at(offset), offset == rendition.mp4.bytes);
    if (startup_end && offset >= *startup_end) {
      startup_end.reset();
      stream.fit_backlog_to(rendition.bytes_per_second());
    }
    if (is_downloading(*playhead, rendition)) stream.allow_backlog();
    // A reader who never lets the socket fill must not hog the thread.
    Task<> pause = sent < size ? stream.wait_until_writable() : give_way();
    co_await std::move(pause);
  }
  if (selection.end < rendition.mp4.bytes)
    view.exchange_claims(HttpView::TrackRole::kLeading, {cursor.claim()});
}

std::string etag_of(const Mp4File& file) {
  return fmt::format(
      "\"{:x}\"", static_cast<std::int64_t>(file.head != nullptr ? file.head->id : file.body.id));
}

// A player in the middle of the file must get the rest of the same, whatever has been edited since.
std::shared_ptr<const Clip> revision_to_serve(const HttpExchange& exchange,
                                              const std::shared_ptr<const Clip>& latest,
                                              std::size_t rendition) {
  const HttpRequest& request = exchange.request();
  const std::string_view range = request.header("Range").value_or("bytes=0-");
  if (latest->manifest->revision == 1 || range.starts_with("bytes=0-")) return latest;
  std::shared_ptr<const Clip> watched = exchange.revision_in_view(*latest);
  if (!watched || rendition >= watched->renditions.size()) return latest;
  const std::string etag = etag_of({*watched->manifest, watched->renditions[rendition].mp4});
  return request.header("If-Range").value_or(request.header("If-Match").value_or(etag)) == etag
             ? watched
             : latest;
}

}  // namespace

Task<> serve_video(HttpExchange& exchange, const RouteMatch& target) {
  if (target.bounds)
    throw HttpError(HttpStatus::kForbidden,
                    "the link is for an excerpt, which has no MP4; use master.m3u8");
  if (target.clip->is_playlist())
    throw HttpError(HttpStatus::kNotFound,
                    "a playlist has no MP4; use master.m3u8 or manifest.mpd");
  const std::size_t number =
      parse_number<std::size_t>(exchange.request().parameter("rendition").value_or("0"))
          .value_or(SIZE_MAX);
  std::shared_ptr<const Clip> clip = revision_to_serve(exchange, target.clip, number);
  if (number >= clip->renditions.size())
    throw HttpError(HttpStatus::kNotFound, "the clip has no such rendition");
  const Rendition& rendition = clip->renditions[number];
  const Mp4File file(*clip->manifest, rendition.mp4);
  RangeResponse selection =
      select_bytes(exchange.request(), {"video/mp4", file.bytes(), etag_of(file)});
  if (selection.begin == selection.end) return exchange.send_head(std::move(selection.head), false);
  return send_range(exchange, std::move(clip), rendition, std::move(selection));
}

Task<> serve_original(HttpExchange& exchange, const RouteMatch& target) {
  const storage::Manifest& clip = *target.clip->manifest;
  const storage::Blob* const original = clip.find_blob(kOriginalRole);
  if (original == nullptr)
    throw HttpError(HttpStatus::kNotFound, "the clip was added without its original");
  RangeResponse selection = select_bytes(
      exchange.request(),
      {"application/octet-stream", original->bytes, etag_of({clip, *original}), "no-store"});
  const std::string name(boost::json::parse(original->annotation.text()).at("name").as_string());
  selection.head.headers.emplace_back(
      "Content-Disposition", "attachment; filename*=UTF-8''" + percent_encode(name, false));
  exchange.stream().allow_backlog();
  co_await exchange.send_head(std::move(selection.head), selection.begin < selection.end);
  // It was not let in as a view, so it gets the disk time that viewers leave.
  const ImmediateSchedule spare_time(selection.end, storage::kIngestSlack);
  co_await send_blob(exchange, *target.clip, *original, selection.begin, spare_time);
}

}  // namespace stripecast::server
