// Plays the first variant of an HLS clip with its default audio, a segment at a time.

#include <algorithm>

#include "client/load/net/http_client.hpp"
#include "client/load/players/player.hpp"
#include "media/adaptive/playlist_reader.hpp"
#include "support/url.hpp"

namespace stripecast::client {
namespace {

using media::MediaTime;

class HlsPlayer final : public Player {
 public:
  HlsPlayer(EventLoop& loop, ClipSource& target, LoadResults::MeasuredTotals& counted)
      : client_(loop), target_(target), counted_(counted) {}

  Task<MediaTime> play_from(MediaTime time) override {
    if (tracks_.empty()) co_await open();
    for (Track& track : tracks_) {
      track.next = 0;
      track.received = {};
      while (track.next + 1 < track.segments.size() &&
             track.received + track.segments[track.next].duration <= time) {
        track.received += track.segments[track.next++].duration;
      }
    }
    co_return time;
  }

  // Like most players, it can use a segment only when it has all of it.
  Task<Progress> receive(MediaTime /*limit*/) override {
    Track& track = *furthest_behind();
    const media::PlaylistSegment& segment = track.segments[track.next++];
    co_await download(resolve_url(track.url, segment.uri));
    track.received += segment.duration;
    const Track* const behind = furthest_behind();
    co_return Progress{behind != nullptr ? behind->received : duration_, behind == nullptr};
  }

  [[nodiscard]] MediaTime duration() const override { return duration_; }

 private:
  struct Track {
    std::string url;
    std::vector<media::PlaylistSegment> segments;
    std::size_t next = 0;
    MediaTime received{};
  };

  Task<> open() {
    const std::string master = co_await fetch_playlist(target_.url);
    const std::vector<std::string> uris = media::read_master_playlist(master);
    if (uris.empty()) co_await add_track(target_.url, master);
    for (const std::string& uri : uris) {
      const std::string url = resolve_url(target_.url, uri);
      const std::string text = co_await fetch_playlist(url);
      co_await add_track(url, text);
    }
  }

  Task<> add_track(std::string url, std::string text) {
    media::MediaPlaylist playlist = media::read_media_playlist(text);
    if (playlist.segments.empty()) throw std::runtime_error("the playlist has no segments");
    if (!playlist.map_uri.empty()) co_await download(resolve_url(url, playlist.map_uri));
    MediaTime length{};
    for (const media::PlaylistSegment& segment : playlist.segments) length += segment.duration;
    duration_ = std::max(duration_, length);
    tracks_.push_back({std::move(url), std::move(playlist.segments)});
  }

  Task<std::string> fetch_playlist(std::string url) {
    for (int tries = 1;; ++tries) {
      try {
        co_return co_await client_.fetch(url);
      } catch (const ConnectionLost&) {
        if (!tries_again(tries)) throw;
      }
    }
  }

  Task<> download(std::string url) {
    for (int tries = 1;; ++tries) {
      try {
        co_await client_.get(url);
        while (client_.body_left() > 0) {
          const std::size_t size = co_await client_.read(client_.body_left());
          counted_.bytes += size;
        }
        co_return;
      } catch (const ConnectionLost&) {
        if (!tries_again(tries)) throw;
      }
    }
  }

  // Players ask again when a connection is lost, so that a server may die under them.
  bool tries_again(int tries) {
    constexpr int kMaxTries = 3;
    if (tries == kMaxTries) return false;
    ++counted_.retries;
    return true;
  }

  // Null if all have ended.
  Track* furthest_behind() {
    Track* behind = nullptr;
    for (Track& track : tracks_) {
      if (track.next < track.segments.size() &&
          (behind == nullptr || track.received < behind->received))
        behind = &track;
    }
    return behind;
  }

  HttpClient client_;
  ClipSource& target_;
  LoadResults::MeasuredTotals& counted_;
  std::vector<Track> tracks_;
  MediaTime duration_{};
};

}  // namespace

std::unique_ptr<Player> make_hls_player(EventLoop& loop, ClipSource& target,
                                        LoadResults::MeasuredTotals& counted) {
  return std::make_unique<HlsPlayer>(loop, target, counted);
}

}  // namespace stripecast::client
