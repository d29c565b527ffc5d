// Plays HLS or DASH a segment at a time, with its separate audio, at the bit rate that it can get.
#include <algorithm>
#include <array>
#include <map>

#include "client/load/net/http_client.hpp"
#include "client/load/players/player.hpp"
#include "media/adaptive/manifest_reader.hpp"
#include "support/url.hpp"

namespace stripecast::client {
namespace {

using media::MediaTime;

class SegmentPlayer final : public Player {
 public:
  SegmentPlayer(EventLoop& loop, const ClipSource& clip, ViewingTotals& totals, bool is_dash,
                VariantChoice variant)
      : client_(loop, clip.target()),
        url_(clip.target().url),
        totals_(totals),
        is_dash_(is_dash),
        chooser_(variant) {}

  Task<MediaTime> play_from(MediaTime time) override {
    if (variants_.empty()) co_await open();
    time = std::min(time, duration() - MediaTime(1));
    for (Stream& stream : streams_) stream.received = time;
    co_return time;
  }

  // Like most players, it can use a segment only when it has all of it.
  Task<Progress> receive(const PlayBuffer& /*buffer*/, MediaTime /*limit*/) override {
    const std::size_t wanted = chooser_.choose(variants_);
    if (wanted != variant_ && furthest_behind() == &video()) {
      ++totals_.switches;
      co_await switch_to(wanted);
    }
    if (Stream* const stream = furthest_behind()) co_await download_next(*stream);
    const Stream* const behind = furthest_behind();
    co_return Progress{behind != nullptr ? behind->received : duration(), behind == nullptr};
  }

  [[nodiscard]] MediaTime duration() const override {
    return std::max(streams_[0].end(), streams_[1].end());
  }

 private:
  // The segments of one playlist or representation.
  struct Track {
    std::string base_url;
    std::vector<media::PlaylistSegment> segments;
    std::vector<MediaTime> ends;
  };

  // The video or the audio, from whichever track.
  struct Stream {
    const Track* track = nullptr;
    MediaTime received{};

    [[nodiscard]] MediaTime end() const {
      return track != nullptr ? track->ends.back() : MediaTime();
    }
  };

  Stream& video() { return streams_.front(); }

  Task<> open() {
    const std::string text = co_await fetch(url_, std::nullopt);
    url_ = client_.url();
    variants_ =
        is_dash_ ? manifest_.emplace(text, url_).variants() : media::read_master_playlist(text);
    if (variants_.empty()) {
      variants_.push_back({.video = url_});
      co_await add_track(url_, {url_, media::read_media_playlist(text)});
    }
    co_await switch_to(chooser_.choose(variants_));
  }

  Task<> switch_to(std::size_t number) {
    variant_ = number;
    const std::array names{variants_[number].video, variants_[number].audio};
    for (std::size_t index = 0; index < names.size(); ++index) {
      const std::string& name = names[index];
      if (!name.empty() && !tracks_.contains(name)) co_await load_track(name);
      const Track* const track = name.empty() ? nullptr : &tracks_.at(name);
      Stream& stream = streams_[index];
      if (stream.track == nullptr) stream.received = video().received;
      if (std::exchange(stream.track, track) != track && track != nullptr) align(stream);
    }
  }

  // The variants' segments may end a frame or two apart, which is no reason to fetch one twice.
  static void align(Stream& stream) {
    constexpr MediaTime kRounding = std::chrono::milliseconds(100);
    const auto end = std::ranges::lower_bound(stream.track->ends, stream.received);
    if (stream.received > MediaTime() && end != stream.track->ends.end() &&
        *end - stream.received < kRounding)
      stream.received = *end;
  }

  Task<> load_track(std::string name) {
    media::DashTrack listed;
    if (is_dash_) {
      listed = manifest_->track(name);
    } else {
      const std::string text = co_await fetch(resolve_url(url_, name), std::nullopt);
      listed = {client_.url(), media::read_media_playlist(text)};
    }
    if (listed.index) {
      const std::string box = co_await fetch(listed.base_url, listed.index);
      listed.playlist.segments = media::read_segment_index(box, listed.index->first);
    }
    co_await add_track(std::move(name), std::move(listed));
  }

  Task<> add_track(std::string name, media::DashTrack listed) {
    Track track{std::move(listed.base_url), std::move(listed.playlist.segments)};
    MediaTime end{};
    for (const media::PlaylistSegment& segment : track.segments)
      track.ends.push_back(end += segment.duration);
    if (end == MediaTime()) throw std::runtime_error("the playlist has no segments");
    if (const auto& first = listed.playlist.initialization)
      co_await download(resolve_url(track.base_url, first->uri), first->range, nullptr);
    tracks_.emplace(std::move(name), std::move(track));
  }

  Task<> download_next(Stream& stream) {
    const Track& track = *stream.track;
    const auto end = std::ranges::upper_bound(track.ends, stream.received);
    const media::PlaylistSegment& segment = track.segments[end - track.ends.begin()];
    const Clock::time_point began = Clock::now();
    const std::uint64_t bytes =
        co_await download(resolve_url(track.base_url, segment.uri), segment.range, nullptr);
    stream.received = *end;
    totals_.segment_bytes += bytes;
    if (&stream != &video()) co_return;
    totals_.segment_seconds += media::to_seconds(segment.duration);
    chooser_.note_download(bytes, media::to_seconds(Clock::now() - began));
  }

  Task<std::string> fetch(std::string url, std::optional<media::SegmentRange> range) {
    std::string text;
    co_await download(std::move(url), range, &text);
    co_return text;
  }

  // Players ask again when a connection is lost, so that a server may die under them.
  Task<std::uint64_t> download(std::string url, std::optional<media::SegmentRange> part,
                               std::string* keep) {
    constexpr int kMaxTries = 3;
    std::optional<HttpClient::Range> range;
    if (part) range = {part->first, part->size};
    for (int tries = 1;; ++tries) {
      try {
        if (keep != nullptr) {
          *keep = co_await client_.fetch(url, range);
          co_return keep->size();
        }
        co_await client_.get(url, range);
        co_return co_await discard_body();
      } catch (const ConnectionLost&) {
        if (tries == kMaxTries) throw;
        ++totals_.retries;
      }
    }
  }

  Task<std::uint64_t> discard_body() {
    for (std::uint64_t bytes = 0;;) {
      const std::size_t size = co_await client_.read(UINT64_MAX);
      if (size == 0) co_return bytes;
      bytes += size;
      totals_.bytes += size;
    }
  }

  // Null if both have ended.
  Stream* furthest_behind() {
    Stream* behind = nullptr;
    for (Stream& stream : streams_) {
      if (stream.received < stream.end() &&
          (behind == nullptr || stream.received < behind->received))
        behind = &stream;
    }
    return behind;
  }

  HttpClient client_;
  std::string url_;
  ViewingTotals& totals_;
  bool is_dash_;
  VariantChooser chooser_;
  std::optional<media::DashManifest> manifest_;
  std::vector<media::ListedVariant> variants_;
  std::size_t variant_ = 0;
  std::map<std::string, Track> tracks_;
  std::array<Stream, 2> streams_;  // The video, and the audio if it is separate.
};

}  // namespace

std::unique_ptr<Player> make_segment_player(EventLoop& loop, const ClipSource& clip,
                                            ViewingTotals& totals, bool is_dash,
                                            VariantChoice variant) {
  return std::make_unique<SegmentPlayer>(loop, clip, totals, is_dash, variant);
}

}  // namespace stripecast::client
