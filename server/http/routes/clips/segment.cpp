// HLS and DASH segments, made on request from the sample index and slices of the stored MP4.

#include <fmt/format.h>

#include <algorithm>

#include "media/adaptive/ts_segment.hpp"
#include "media/mp4/fragments.hpp"
#include "server/access/cipher.hpp"
#include "server/http/conditional.hpp"
#include "server/http/routes/routes.hpp"
#include "server/http/views/player_hints.hpp"
#include "server/http/views/playhead_schedule.hpp"
#include "server/playback/sample_cursor.hpp"
#include "storage/format/checksum.hpp"

namespace stripecast::server {
namespace {

using namespace std::chrono_literals;
using media::MediaTime;
using media::Sample;
using Kind = media::StreamingFile::Kind;

// A view outlives a request by what the player has to play, and this much more.
constexpr MediaTime kSegmentGrace = 5s;
constexpr MediaTime kMaxGrace = 60s;
// How far the audio's requests may be from the video's without being a seek.
constexpr MediaTime kAudioLeeway = 30s;
constexpr std::size_t kMaxParts = 256;
constexpr std::size_t kBatchBytes = 32 << 10;

class SegmentResponse {
 public:
  SegmentResponse(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                  media::Presentation presentation, const media::StreamingFile& part,
                  const media::Segment& segment)
      : exchange_(exchange),
        stream_(exchange.stream()),
        clip_(std::move(clip)),
        presentation_(std::move(presentation)),
        part_(part),
        segment_(segment),
        rendition_(clip_->renditions[part.id.rendition]),
        track_(presentation_.track(part.id)),
        leads_(is_video(track_.codec) || !is_video(clip_->main().outline.tracks[0].codec)),
        index_(stream_.executor(), exchange.context().engine(), *clip_, rendition_) {}

  Task<> send() {
    if (exchange_.request().method == "GET") join_view();
    stream_.allow_backlog();  // A player takes a segment whole.
    const bool is_ts = part_.kind == Kind::kTsSegment;
    const std::size_t tracks = is_ts ? ts_track_count(rendition_.outline) : 1;
    samples_ =
        co_await index_.samples(segment_.first_sample, segment_.end_sample, part_.id.track, tracks);
    presentation_.trim(part_.id.rendition, samples_);
    if (samples_.empty()) throw UnreadableBlock("a clip's index is damaged");
    if (!presentation_.key_name().empty())
      cipher_.emplace(exchange_.context().access_policy().keys.hls_key(clip_->version()),
                      part_.number);
    Task<> body = is_ts ? send_ts() : send_fragment();
    co_await std::move(body);
    if (view_ != nullptr) finish();
  }

 private:
  void join_view() {
    view_ = &exchange_.join_view(clip_, {.protocol = "segments",
                                         .rendition = part_.id.rendition,
                                         .may_set_cookie = false,
                                         .grace = kSegmentGrace});
    const MediaTime start = std::max(time_of(segment_.start), MediaTime());
    playhead_ = view_->playhead();
    // A lone key frame is a glimpse while winding, never the next thing to play.
    if (part_.kind == Kind::kKeyFrame) {
      playhead_ = view_->separate_playhead(start);
    } else if (!playhead_ || !playhead_->leads_to(start, leads_ ? 1s : kAudioLeeway)) {
      playhead_ = view_->seek(start);
    }
    if (is_playing_on()) {
      view_->view().switch_to(rendition_, Delivery::kSegments);
      const PlayerHints hints = read_player_hints(exchange_.request());
      playhead_->note_starvation(hints.has_starved);
      if (hints.buffered) playhead_->set_buffered(*hints.buffered);
      playhead_->asked_until(time_of(segment_.end));
    }
    const std::uint64_t end = part_.kind == Kind::kKeyFrame
                                  ? 0
                                  : rendition_.outline.timeline.offset_at(presentation_.end());
    schedule_.emplace(*playhead_, rendition_.outline,
                      part_.kind == Kind::kKeyFrame ? start : time_of(segment_.end), end, stream_);
    video_.emplace(stream_.executor(), exchange_.context().engine(), clip_->manifest,
                   rendition_.mp4, view_->view().id());
    if (part_.kind == Kind::kKeyFrame) return;
    HttpView::Claims claims = view_->exchange_claims(role(), {});
    video_->take_over(std::move(claims.video));
    index_.take_over(std::move(claims.index));
  }

  // Returns whether a body is to follow.
  Task<bool> send_head(std::string_view content_type, std::uint64_t size) {
    if (cipher_) size = SegmentCipher::size_of(size);
    const std::string url = streaming_file_url(presentation_, part_);
    const std::string etag =
        fmt::format("\"{:x}\"", storage::checksum(std::as_bytes(std::span(url))));
    RangeResponse selection =
        select_bytes(exchange_.request(), {content_type, size, etag, kImmutablePublic});
    to_skip_ = selection.begin;
    to_send_ = selection.end - selection.begin;
    // It waits for the first bytes, so that a failure can still get its status.
    if (to_send_ > 0) co_await bytes_at(samples_.front().offset);
    co_await exchange_.send_head(std::move(selection.head), to_send_ > 0);
    co_return to_send_ > 0;
  }

  Task<> send_fragment() {
    const std::string head =
        print_fragment_head(track_, samples_, part_.number, presentation_.shift());
    std::uint64_t size = head.size();
    for (const Sample& sample : samples_) size += sample.size;
    const bool has_body =
        co_await send_head(is_video(track_.codec) ? "video/mp4" : "audio/mp4", size);
    if (!has_body) co_return;
    if (cipher_) {
      co_await send_copies(head, nullptr);
      co_return;
    }
    co_await send_bytes(head);

    std::span<Sample> rest = samples_;
    for (advance(rest, to_skip_); to_send_ > 0;) {
      CachedBytes cached = co_await bytes_at(rest.front().offset);
      const std::vector<iovec> parts = gather(rest, cached);
      std::size_t offered = 0;
      for (const iovec& each : parts) offered += each.iov_len;
      const std::size_t sent = stream_.try_send(parts);
      cached = {};
      to_send_ -= sent;
      advance(rest, sent);
      note_sent(sent, rest.empty() ? samples_.back() : rest.front());
      if (sent < offered) co_await stream_.wait_until_writable();
    }
  }

  // As much of the samples as lies in the slice, which starts with the first of them.
  [[nodiscard]] std::vector<iovec> gather(std::span<const Sample> samples,
                                          const CachedBytes& cached) const {
    std::vector<iovec> parts;
    parts.reserve(std::min(samples.size(), kMaxParts));
    std::uint64_t left = to_send_;
    for (const Sample& sample : samples.first(std::min(samples.size(), kMaxParts))) {
      const std::uint64_t start = sample.offset - samples.front().offset;
      if (start >= cached.bytes.size() || left == 0) break;
      const std::string_view bytes =
          cached.bytes.substr(start, std::min<std::uint64_t>(sample.size, left));
      parts.push_back(to_iovec(bytes));
      left -= bytes.size();
      if (bytes.size() < sample.size) break;
    }
    return parts;
  }

  static void advance(std::span<Sample>& samples, std::uint64_t bytes) {
    for (; !samples.empty() && bytes >= samples.front().size; samples = samples.subspan(1))
      bytes -= samples.front().size;
    if (samples.empty()) return;
    samples.front().offset += bytes;
    samples.front().size -= static_cast<std::uint32_t>(bytes);
  }

  Task<> send_ts() {
    media::TsSegment segment(rendition_.outline, samples_, part_.number, presentation_.shift());
    const bool has_body = co_await send_head("video/mp2t", segment.size());
    if (!has_body) co_return;
    co_await send_copies(segment.tables(), &segment);
  }

  // For bytes that cannot go out as they lie in the cache. `batch` is what comes before the
  // samples.
  Task<> send_copies(std::string batch, media::TsSegment* segment) {
    for (std::string bytes; const Sample& sample : samples_) {
      bytes.clear();
      playhead_->begin_waiting();
      co_await video_->copy(sample.offset, sample.size, *schedule_, bytes);
      batch += segment != nullptr ? segment->packets_for(bytes) : bytes;
      const bool is_last = &sample == &samples_.back();
      if (batch.size() < kBatchBytes && !is_last) continue;
      if (cipher_) batch = cipher_->encrypt(batch, is_last);
      co_await send_bytes(batch);
      note_sent(0, sample);
      batch.clear();
      if (to_send_ == 0) break;
    }
  }

  // Those of them that are within the range asked for.
  Task<> send_bytes(std::string_view bytes) {
    const std::size_t skipped = std::min(to_skip_, bytes.size());
    bytes = bytes.substr(skipped, to_send_);
    to_skip_ -= skipped;
    to_send_ -= bytes.size();
    view_->view().record_sent(bytes.size());
    co_await stream_.send(bytes, to_send_ > 0);
  }

  Task<CachedBytes> bytes_at(std::uint64_t offset) {
    playhead_->begin_waiting();
    return video_->bytes_at(offset, *schedule_);
  }

  void note_sent(std::size_t bytes, const Sample& reached) {
    view_->view().record_sent(bytes);
    if (is_playing_on()) {
      playhead_->sent_until(
          media::from_ticks(reached.dts, rendition_.outline.tracks[reached.track].timescale),
          false);
    }
  }

  void finish() {
    if (part_.kind == Kind::kKeyFrame) return;
    const bool is_last =
        segment_.end >= std::min(track_.positions.back().time,
                                 media::to_ticks(presentation_.end(), track_.timescale));
    if (leads_) playhead_->sent_until(time_of(segment_.end), is_last);
    if (!is_last) view_->exchange_claims(role(), {video_->claim(), index_.claim()});
    exchange_.set_grace(
        std::min(kMaxGrace, playhead_->clock().buffered(Clock::now()) + kSegmentGrace));
  }

  [[nodiscard]] HttpView::TrackRole role() const {
    return leads_ ? HttpView::TrackRole::kLeading : HttpView::TrackRole::kFollowing;
  }
  [[nodiscard]] bool is_playing_on() const { return leads_ && part_.kind != Kind::kKeyFrame; }
  [[nodiscard]] MediaTime time_of(std::int64_t ticks) const {
    return media::from_ticks(ticks, track_.timescale);
  }

  HttpExchange& exchange_;
  TcpStream& stream_;
  std::shared_ptr<const Clip> clip_;
  media::Presentation presentation_;
  media::StreamingFile part_;
  media::Segment segment_;
  const Rendition& rendition_;
  const media::Track& track_;
  bool leads_;  // The play clock follows this track.
  SampleCursor index_;
  std::vector<Sample> samples_;
  std::optional<SegmentCipher> cipher_;
  std::uint64_t to_skip_ = 0;
  std::uint64_t to_send_ = 0;

  // Only for a GET.
  HttpView* view_ = nullptr;
  std::shared_ptr<Playhead> playhead_;
  std::optional<SegmentSchedule> schedule_;
  std::optional<BlobCursor> video_;
};

}  // namespace

Task<> serve_segment(HttpExchange& exchange, std::shared_ptr<const Clip> clip,
                     media::Presentation presentation, media::StreamingFile part,
                     media::Segment segment) {
  SegmentResponse response(exchange, std::move(clip), std::move(presentation), part, segment);
  co_await response.send();
}

}  // namespace stripecast::server
