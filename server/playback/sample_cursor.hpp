#pragma once

#include "media/index/sample.hpp"
#include "server/clips/clip.hpp"
#include "server/playback/blob_cursor.hpp"

namespace stripecast::server {

// Where playing starts for a wanted time.
struct StartPoint {
  std::uint64_t sample = 0;
  media::MediaTime time{};      // What the viewer is told; never negative.
  media::MediaTime key_time{};  // Pictures before this cannot be decoded.
};

// Reads a rendition's sample index through the cache, never more of it than a block or two.
class SampleCursor final : private ReadSchedule {
 public:
  SampleCursor(const Executor& executor, storage::EngineThread& engine, const Clip& clip,
               const Rendition& rendition);

  [[nodiscard]] Task<media::Sample> sample(std::uint64_t number);
  // Passes samples from `number` on to `take` until it returns false, or until one would need a
  // wait.
  template <typename Taker>
  void take_cached(std::uint64_t number, Taker take) const {
    const CachedBytes cached =
        cursor_.cached_bytes_at(number * media::kSampleRecordSize).value_or(CachedBytes());
    for (std::string_view rest = cached.bytes;
         rest.size() >= media::kSampleRecordSize && take(parse(rest));)
      rest.remove_prefix(media::kSampleRecordSize);
  }
  // Those from `first` until `end` that belong to the `track_count` tracks from `first_track` on.
  [[nodiscard]] Task<std::vector<media::Sample>> samples(std::uint64_t first, std::uint64_t end,
                                                         std::size_t first_track,
                                                         std::size_t track_count);
  // The last key frame at or before `time`.
  [[nodiscard]] Task<StartPoint> seek(media::MediaTime time);

  void cancel() { cursor_.cancel(); }
  [[nodiscard]] std::shared_ptr<const ReaderClaim> claim() const { return cursor_.claim(); }
  void take_over(std::shared_ptr<const ReaderClaim> claim) { cursor_.take_over(std::move(claim)); }

 private:
  [[nodiscard]] Clock::time_point due(std::uint64_t offset) const override;
  [[nodiscard]] std::uint64_t end() const override;
  [[nodiscard]] std::uint64_t startup_end() const override { return offset_ + 1; }
  [[nodiscard]] bool is_for_index() const override { return true; }
  [[nodiscard]] media::Sample parse(std::string_view record) const;

  const media::Mp4Outline& outline_;
  BlobCursor cursor_;
  std::uint64_t offset_ = 0;
};

}  // namespace stripecast::server
