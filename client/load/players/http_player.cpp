// Plays a whole MP4 by ranges, as a browser does. The file's own index tells what each byte is
// worth.

#include "client/load/net/http_client.hpp"
#include "client/load/players/player.hpp"
#include "media/index/mp4_timeline.hpp"
#include "support/bytes.hpp"

namespace stripecast::client {
namespace {

using media::MediaTime;

constexpr std::uint64_t kMaxIndex = 256 << 20;
// A smaller box before the index is read past; a larger one is sought past.
constexpr std::uint64_t kMaxSkip = 256 << 10;

class HttpPlayer final : public Player {
 public:
  HttpPlayer(EventLoop& loop, ClipSource& clip, ViewingTotals& totals)
      : client_(loop, clip.target()), clip_(clip), totals_(totals), url_(clip.target().url) {}

  Task<MediaTime> play_from(MediaTime time) override {
    if (!timeline_) {
      co_await request(0);
      timeline_ = clip_.timeline();
      if (!timeline_) co_await learn_timeline();
      if (time == MediaTime()) co_return time;
    }
    time = std::min(time, duration());
    co_await request(std::min(size_ - 1, timeline_->offset_at(time)));
    co_return time;
  }

  Task<Progress> receive(const PlayBuffer& /*buffer*/, MediaTime limit) override {
    if (offset_ < size_)
      co_await read(std::max(timeline_->offset_at(limit), offset_ + 1) - offset_, nullptr);
    co_return Progress{offset_ >= size_ ? duration() : timeline_->time_at(offset_),
                       offset_ >= size_};
  }

  [[nodiscard]] MediaTime duration() const override { return timeline_->time_at(UINT64_MAX); }

 private:
  Task<> request(std::uint64_t offset) {
    const HttpClient::Range rest{offset};
    co_await client_.get(url_, rest);
    if (!client_.size()) throw std::runtime_error("the response does not say the file's size");
    url_ = client_.url();
    size_ = *client_.size();
    offset_ = offset;
  }

  Task<> read(std::uint64_t maximum, std::string* keep) {
    const std::size_t size = co_await client_.read(maximum, keep);
    if (size == 0) throw std::runtime_error("the response ends too soon");
    offset_ += size;
    totals_.bytes += size;
  }

  Task<> read_until(std::uint64_t end, std::string* keep) {
    if (end > size_) throw std::runtime_error("the file is not an MP4");
    while (offset_ < end) co_await read(end - offset_, keep);
  }

  Task<> learn_timeline() {
    bool has_skipped_video = false;
    for (;;) {
      const std::uint64_t start = offset_;
      std::string box;
      co_await read_until(start + 8, &box);
      std::uint64_t size = ByteReader(box).number(4);
      if (size == 1) {
        co_await read_until(start + 16, &box);
        size = ByteReader(std::string_view(box).substr(8)).number(8);
      }
      if (size < box.size() || size > size_ - start)
        throw std::runtime_error("the file is not an MP4");
      if (box.substr(4, 4) == "moov" && size <= kMaxIndex) {
        co_await read_until(start + size, &box);
        timeline_ = std::make_shared<media::Timeline>(media::read_mp4_timeline(box, size_));
        clip_.set_timeline(timeline_);
        break;
      }
      has_skipped_video = has_skipped_video || box.substr(4, 4) == "mdat";
      Task<> skip = size > kMaxSkip ? request(start + size) : read_until(start + size, nullptr);
      co_await std::move(skip);
    }
    if (has_skipped_video) co_await request(0);
  }

  HttpClient client_;
  ClipSource& clip_;
  ViewingTotals& totals_;
  std::string url_;
  std::shared_ptr<const media::Timeline> timeline_;
  std::uint64_t offset_ = 0;
  std::uint64_t size_ = 0;
};

}  // namespace

std::unique_ptr<Player> make_http_player(EventLoop& loop, ClipSource& clip, ViewingTotals& totals) {
  return std::make_unique<HttpPlayer>(loop, clip, totals);
}

}  // namespace stripecast::client
