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
  HttpPlayer(EventLoop& loop, ClipSource& target, LoadResults::MeasuredTotals& counted)
      : client_(loop), target_(target), counted_(counted) {}

  Task<MediaTime> play_from(MediaTime time) override {
    // GCC 12 evaluates both arms of a conditional that is inside a co_await.
    const std::uint64_t offset =
        time == MediaTime() ? 0 : std::min(size_ - 1, target_.timeline->offset_at(time));
    co_await request(offset);
    if (!target_.timeline) co_await learn_timeline();
    co_return time;
  }

  Task<Progress> receive(MediaTime limit) override {
    const media::Timeline& timeline = *target_.timeline;
    if (offset_ < size_)
      co_await read(std::max(timeline.offset_at(limit), offset_ + 1) - offset_, nullptr);
    co_return Progress{offset_ >= size_ ? duration() : timeline.time_at(offset_), offset_ >= size_};
  }

  [[nodiscard]] MediaTime duration() const override {
    return target_.timeline->time_at(UINT64_MAX);
  }

 private:
  Task<> request(std::uint64_t offset) {
    size_ = co_await client_.get(target_.url, offset);
    offset_ = offset;
  }

  Task<> read(std::uint64_t maximum, std::string* keep) {
    const std::size_t size = co_await client_.read(maximum, keep);
    offset_ += size;
    counted_.bytes += size;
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
        if (!target_.timeline) target_.timeline = media::read_mp4_timeline(box, size_);
        break;
      }
      has_skipped_video = has_skipped_video || box.substr(4, 4) == "mdat";
      Task<> skip = size > kMaxSkip ? request(start + size) : read_until(start + size, nullptr);
      co_await std::move(skip);
    }
    if (has_skipped_video) co_await request(0);
  }

  HttpClient client_;
  ClipSource& target_;
  LoadResults::MeasuredTotals& counted_;
  std::uint64_t offset_ = 0;
  std::uint64_t size_ = 0;
};

}  // namespace

std::unique_ptr<Player> make_http_player(EventLoop& loop, ClipSource& target,
                                         LoadResults::MeasuredTotals& counted) {
  return std::make_unique<HttpPlayer>(loop, target, counted);
}

}  // namespace stripecast::client
