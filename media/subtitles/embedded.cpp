#include <map>

#include "media/libav/input_file.hpp"
#include "media/subtitles/charset.hpp"
#include "media/subtitles/subtitles.hpp"
#include "support/language.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

constexpr MediaTime kLengthIfUnknown = std::chrono::seconds(4);

// libavcodec gives every text format as SubStation Alpha events, whose ninth field is the text.
std::string decode_text(AVCodecContext& decoder, AVPacket& packet, std::string_view language) {
  constexpr int kFieldsBeforeText = 8;
  AVSubtitle subtitle{};
  int has_subtitle = 0;
  if (avcodec_decode_subtitle2(&decoder, &subtitle, &has_subtitle, &packet) < 0 ||
      has_subtitle == 0)
    return {};
  std::string text;
  for (const AVSubtitleRect* part : std::span(subtitle.rects, subtitle.num_rects)) {
    std::string_view event = part->ass != nullptr ? part->ass : "";
    for (int field = 0; field < kFieldsBeforeText; ++field) event = split_once(event, ',').second;
    text += from_ass_text(to_plain_utf8(event, language)) + "\n";
  }
  avsubtitle_free(&subtitle);
  return text;
}

}  // namespace

std::vector<Subtitles> read_embedded_subtitles(const std::filesystem::path& video,
                                               std::span<const int> streams, MediaTime time_zero) {
  if (streams.empty()) return {};
  InputFile source(video);
  source.read_only(streams);
  std::vector<Subtitles> all;
  std::map<int, std::pair<std::size_t, Decoder>> decoders;
  for (const int index : streams) {
    const AVStream& stream = source.stream(index);
    if (Decoder decoder = open_decoder(stream)) {
      decoder->sub_charenc_mode = FF_SUB_CHARENC_MODE_IGNORE;  // We repair the encoding ourselves.
      decoders.try_emplace(index, all.size(), std::move(decoder));
    }
    const AVDictionaryEntry* const language = av_dict_get(stream.metadata, "language", nullptr, 0);
    all.push_back({{language_tag(language != nullptr ? language->value : ""),
                    (stream.disposition & AV_DISPOSITION_FORCED) != 0}});
  }

  while (const Packet packet = source.read()) {
    const auto found = decoders.find(packet->stream_index);
    if (found == decoders.end() || packet->pts == AV_NOPTS_VALUE) continue;
    const auto& [number, decoder] = found->second;
    const AVRational time_base = source.stream(packet->stream_index).time_base;
    const MediaTime start = to_media_time(packet->pts, time_base) - time_zero;
    const MediaTime length =
        packet->duration > 0 ? to_media_time(packet->duration, time_base) : kLengthIfUnknown;
    all[number].cues.push_back(
        {start, start + length, decode_text(*decoder, *packet, all[number].track.language)});
  }
  for (Subtitles& subtitles : all) tidy(subtitles.cues);
  return all;
}

}  // namespace stripecast::media
