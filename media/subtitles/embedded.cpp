#include <map>

#include "media/libav/input_file.hpp"
#include "media/subtitles/ass.hpp"
#include "media/subtitles/subtitles.hpp"
#include "media/tracks/tags.hpp"
#include "support/charset.hpp"
#include "support/language.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

constexpr MediaTime kLengthIfUnknown = std::chrono::seconds(4);

// libavcodec gives every text format as SubStation Alpha events.
class CueDecoder {
 public:
  CueDecoder(Decoder decoder, std::size_t number)
      : decoder_(std::move(decoder)),
        number_(number),
        script_(to_view(decoder_->subtitle_header,
                        static_cast<std::size_t>(decoder_->subtitle_header_size))) {
    decoder_->sub_charenc_mode = FF_SUB_CHARENC_MODE_IGNORE;  // We repair the encoding ourselves.
  }

  void decode(AVPacket& packet, MediaTime time_zero, std::vector<Subtitles>& all) {
    constexpr int kStyleField = 2;
    constexpr int kTextField = 8;
    AVSubtitle subtitle{};
    int has_subtitle = 0;
    if (avcodec_decode_subtitle2(decoder_.get(), &subtitle, &has_subtitle, &packet) < 0 ||
        has_subtitle == 0)
      return;
    Subtitles& subtitles = all[number_];
    const MediaTime start = MediaTime(subtitle.pts) - time_zero;
    const MediaTime length =
        std::chrono::milliseconds(static_cast<std::int32_t>(subtitle.end_display_time));
    Cue cue{start, start + (length > MediaTime() ? length : kLengthIfUnknown)};
    for (const AVSubtitleRect* part : std::span(subtitle.rects, subtitle.num_rects)) {
      const std::string event =
          to_plain_utf8(part->ass != nullptr ? part->ass : "", subtitles.track.language);
      std::string_view text = event;
      std::string_view style;
      for (int field = 0; field < kTextField; ++field, text = split_once(text, ',').second) {
        if (field == kStyleField) style = split_once(text, ',').first;
      }
      cue.text += from_ass_text(text) + "\n";
      cue.settings = script_.settings_for(style, text);
      subtitles.had_styles = subtitles.had_styles || text.find("\\c&") != std::string_view::npos;
    }
    avsubtitle_free(&subtitle);
    subtitles.cues.push_back(std::move(cue));
  }

 private:
  Decoder decoder_;
  std::size_t number_;
  AssScript script_;
};

}  // namespace

std::vector<Subtitles> read_embedded_subtitles(const std::filesystem::path& file,
                                               std::span<const int> streams, MediaTime time_zero) {
  if (streams.empty()) return {};
  InputFile source(file);
  source.read_only(streams);
  std::vector<Subtitles> all;
  std::map<int, CueDecoder> decoders;
  for (const int index : streams) {
    const AVStream& stream = source.stream(index);
    if (Decoder decoder = open_decoder(stream))
      decoders.try_emplace(index, std::move(decoder), all.size());
    const AVDictionaryEntry* const language = av_dict_get(stream.metadata, "language", nullptr, 0);
    all.push_back({.track = {language_tag(language != nullptr ? language->value : ""),
                             (stream.disposition & AV_DISPOSITION_FORCED) != 0, label_of(stream)},
                   .had_styles = stream.codecpar->codec_id == AV_CODEC_ID_ASS});
  }
  while (const Packet packet = source.read()) {
    const auto found = decoders.find(packet->stream_index);
    if (found != decoders.end() && packet->pts != AV_NOPTS_VALUE)
      found->second.decode(*packet, time_zero, all);
  }
  for (Subtitles& subtitles : all) tidy(subtitles.cues);
  return all;
}

}  // namespace stripecast::media
