// HLS and DASH segments, made on request from the sample index and slices of the stored MP4.

#include <fmt/format.h>

#include <algorithm>

#include "media/adaptive/fragments.hpp"
#include "media/adaptive/sample_fitting.hpp"
#include "media/adaptive/ts_segment.hpp"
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
        watched_(std::move(clip)),
        presentation_(std::move(presentation)),
        clip_(presentation_.placement() ? watched_->members[presentation_.placement()->member].clip
                                        : watched_),
        time_zero_(presentation_.placement().value_or(media::Placement()).offset),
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
    if (samples_.empty()) throw UnreadableBlock("a clip's index is damaged");
    fit_samples(presentation_, part_.id.rendition, segment_, samples_);
    if (!presentation_.key_name().empty())
      cipher_.emplace(exchange_.context().access_policy().keys.hls_key(watched_->versions.media),
                      part_.number);
    Task<> body = is_ts ? send_ts() : send_fragment();
    co_await std::move(body);
    if (view_ != nullptr) finish();
  }

 private:
  void join_view() {
    view_ = &exchange_.join_view(watched_, {.protocol = "segments",
                                            .rendition = &rendition_,
                                            .may_set_cookie = false,
                                            .grace = kSegmentGrace});
    if (watched_ != clip_ && leads_) view_->view().enter_member(*clip_, time_zero_);
    const MediaTime start = std::max(time_zero_ + time_of(segment_.start), MediaTime());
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
      playhead_->note_starvation(hints.has_starved, start);
      if (hints.buffered) playhead_->set_buffered(*hints.buffered);
      playhead_->asked_until(time_zero_ + time_of(segment_.end));
    }
    const std::uint64_t end = part_.kind == Kind::kKeyFrame
                                  ? 0
                                  : rendition_.outline.timeline.offset_at(presentation_.end());
    schedule_.emplace(*playhead_, rendition_.outline,
                      part_.kind == Kind::kKeyFrame ? start : time_of(segment_.end), end, stream_,
                      time_zero_);
    video_.emplace(stream_.executor(), exchange_.context().engine(), clip_->manifest,
                   rendition_.mp4, view_->view().id());
    if (part_.kind == Kind::kKeyFrame) return;
    HttpView::Claims claims = view_->exchange_claims(role(), {});
    video_->take_over(std::move(claims.video));
    index_.take_over(std::move(claims.index));
  }

  // What the next member begins with is read by the same clock, as if there were no join. Empty if
  // none follows, or if it is silence that needs no read.
  [[nodiscard]] HttpView::Claims read_into_next_member() const {
    if (watched_ == clip_) return {};
    const std::size_t member = presentation_.placement()->member;
    const std::optional<media::TrackId> id = watched_->sequence->track_after(member, part_.id);
    if (!id || id->rendition >= watched_->members[member + 1].clip->renditions.size()) return {};
    const Clip& clip = *watched_->members[member + 1].clip;
    const media::Presentation& next = watched_->sequence->members()[member + 1];
    const Rendition& rendition = clip.renditions[id->rendition];
    const media::EntryPoint& entry = rendition.outline.entry_point_at(next.start());
    const media::Timeline& timeline = rendition.outline.timeline;

    storage::EngineThread& engine = exchange_.context().engine();
    BlobCursor index(stream_.executor(), engine, clip.manifest, rendition.index, std::nullopt);
    const std::uint64_t record = entry.sample * media::kSampleRecordSize;
    index.read_ahead(record, ImmediateSchedule(record + 1));
    BlobCursor video(stream_.executor(), engine, clip.manifest, rendition.mp4, view_->view().id());
    // A key frame is decoded, and so stored, a little before its time.
    video.read_ahead(
        timeline.offset_at(entry.time + rendition.outline.first_decoding_time),
        SegmentSchedule(*playhead_, rendition.outline, next.start(), timeline.offset_at(next.end()),
                        stream_, next.placement()->offset));
    return {video.claim(), index.claim()};
  }

  // Returns whether a body is to follow.
  Task<bool> send_head(std::string_view content_type, std::uint64_t size) {
    if (cipher_) size = SegmentCipher::size_of(size);
    const std::string url = streaming_file_url(presentation_, part_);
    const std::string etag = fmt::format("\"{:x}\"", storage::checksum(url));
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
        print_fragment_head(presentation_, part_.id, segment_, samples_, part_.number);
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
      view_->view().record_sent(sent);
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

  void finish() {
    if (part_.kind == Kind::kKeyFrame) return;
    const bool is_last =
        segment_.is_last &&
        (watched_ == clip_ || presentation_.placement()->member + 1 == watched_->members.size());
    if (leads_) playhead_->sent_until(time_zero_ + time_of(segment_.end), is_last);

    view_->exchange_claims(role(), segment_.is_last
                                       ? read_into_next_member()
                                       : HttpView::Claims{video_->claim(), index_.claim()});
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
  std::shared_ptr<const Clip> watched_;
  media::Presentation presentation_;
  std::shared_ptr<const Clip> clip_;  // The same, unless that is a playlist.
  MediaTime time_zero_;               // Of that clip, on the playhead's clock.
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
