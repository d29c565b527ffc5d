#include "media/index/mp4_timeline.hpp"

#include <algorithm>
#include <cstring>
#include <span>

#include "media/libav/libav.hpp"
#include "support/error.hpp"

namespace stripecast::media {
namespace {

constexpr int kIoBufferSize = 16 << 10;

int read_from_memory(void* source, std::uint8_t* buffer, int size) {
  std::string_view& rest = *static_cast<std::string_view*>(source);
  const std::size_t count =
      rest.copy(reinterpret_cast<char*>(buffer), static_cast<std::size_t>(size));
  rest.remove_prefix(count);
  return count > 0 ? static_cast<int>(count) : AVERROR_EOF;
}

struct FreeIo {
  void operator()(AVIOContext* io) const {
    av_free(io->buffer);
    avio_context_free(&io);
  }
};

}  // namespace

Timeline read_mp4_timeline(std::string_view moov, std::uint64_t file_size) {
  LibavLog::start();
  const std::unique_ptr<AVIOContext, FreeIo> io(
      avio_alloc_context(static_cast<unsigned char*>(av_malloc(kIoBufferSize)), kIoBufferSize, 0,
                         &moov, read_from_memory, nullptr, nullptr));
  AVFormatContext* opening = avformat_alloc_context();
  if (!io || opening == nullptr) throw std::bad_alloc();
  opening->pb = io.get();
  check(avformat_open_input(&opening, "", av_find_input_format("mp4"), nullptr),
        "the MP4's index is damaged");
  const FormatContext context(opening);

  std::vector<Timeline::Mark> samples;
  MediaTime duration{};
  for (AVStream* stream : std::span(context->streams, context->nb_streams)) {
    const AVMediaType kind = stream->codecpar->codec_type;
    if (kind != AVMEDIA_TYPE_VIDEO && kind != AVMEDIA_TYPE_AUDIO) continue;
    duration = std::max(duration, to_media_time(stream->duration, stream->time_base));
    for (int number = 0; const AVIndexEntry* entry = avformat_index_get_entry(stream, number);
         ++number) {
      samples.push_back({static_cast<std::uint64_t>(entry->pos),
                         to_media_time(entry->timestamp, stream->time_base)});
    }
  }
  if (samples.empty()) throw InputError("the MP4's index lists no samples; it may be fragmented");

  // However coarsely the tracks are interleaved, a player gets only as far as the earliest sample
  // that it still lacks.
  std::ranges::sort(samples, {}, &Timeline::Mark::offset);
  for (std::size_t index = samples.size() - 1; index > 0; --index) {
    samples[index - 1].time = std::min(samples[index - 1].time, samples[index].time);
  }
  TimelineBuilder builder(file_size, duration);
  for (const auto& [offset, time] : samples) builder.add_sample(offset, time);
  return std::move(builder).finish(duration);
}

}  // namespace stripecast::media
