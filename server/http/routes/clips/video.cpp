// /clips/NAME/video.mp4: ranges of the stored MP4, straight from the cache to the socket.

#include <fmt/format.h>

#include "server/http/conditional.hpp"
#include "server/http/routes/routes.hpp"
#include "server/http/views/playhead_schedule.hpp"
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

Task<> send_range(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                  const Rendition& rendition, RangeResponse selection) {
  const media::Timeline& timeline = rendition.outline.timeline;
  TcpStream& stream = exchange.stream();
  HttpView& view = exchange.join_view(
      clip, {.protocol = "http",
             .rendition = static_cast<std::size_t>(&rendition - clip->renditions.data()),
             .delivery = Delivery::kFile,
             .is_from_start = selection.begin == 0,
             .grace = kRangeGrace});

  view.view().switch_to(rendition, Delivery::kFile);

  const media::MediaTime start = timeline.time_at(selection.begin);
  std::shared_ptr<Playhead> playhead = view.playhead();
  const bool goes_on = selection.begin > 0 && playhead && playhead->leads_to(start);
  if (!goes_on) playhead = view.seek(start);
  // One range that follows another promises a third.
  PlayheadSchedule schedule(*playhead, timeline, goes_on ? rendition.mp4.bytes : selection.end,
                            stream);
  BlobCursor cursor(stream.executor(), exchange.context().engine(), clip->manifest, rendition.mp4,
                    view.view().id());
  cursor.take_over(view.exchange_claims(HttpView::TrackRole::kLeading, {}).video);

  // What it needs to start goes at once, without a turn of this thread for each part.
  std::optional<std::uint64_t> startup_end = std::max(schedule.startup_end(), selection.begin);
  stream.widen_backlog_to(*startup_end - selection.begin);

  // The head waits for the first bytes, so that a failure can still get its status.
  playhead->begin_waiting();
  std::optional<CachedBytes> cached = co_await cursor.bytes_at(selection.begin, schedule);
  cached.reset();
  co_await exchange.send_head(std::move(selection.head), true);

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

}  // namespace

Task<> serve_video(HttpExchange& exchange, std::shared_ptr<const Clip> clip) {
  const auto number =
      parse_number<std::size_t>(exchange.request().parameter("rendition").value_or("0"));
  if (!number || *number >= clip->renditions.size())
    throw HttpError(HttpStatus::kNotFound, "the clip has no such rendition");
  const Rendition& rendition = clip->renditions[*number];
  const storage::Blob& mp4 = rendition.mp4;
  RangeResponse selection = select_bytes(
      exchange.request(),
      {"video/mp4", mp4.bytes, fmt::format("\"{:x}\"", static_cast<std::int64_t>(mp4.id))});
  if (selection.begin == selection.end) return exchange.send_head(std::move(selection.head), false);
  return send_range(exchange, std::move(clip), rendition, std::move(selection));
}

}  // namespace stripecast::server
