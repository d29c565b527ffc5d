#include "media/tracks/stream_survey.hpp"

#include <fmt/format.h>

#include "media/codecs/aac_config.hpp"
#include "media/codecs/nal_units.hpp"

namespace stripecast::media {
namespace {

constexpr std::size_t kMinPacketsOfFormat = 5;
constexpr std::size_t kMaxFormats = 256;

// Those of H.264 and HEVC among a config or a frame, whichever way its units are parted.
std::vector<std::string_view> sequence_headers_in(Codec codec, std::string_view config,
                                                  std::optional<std::string_view> frame) {
  std::vector<std::string_view> units;
  if (byte_at(config, 0) != 1) {
    units = leading_nal_units(codec, frame.value_or(config));
  } else {
    const NalConfig parsed = parse_nal_config(codec, config);
    units = frame ? split_nal_units(*frame, parsed.length_size) : parsed.parameter_sets;
  }
  const int wanted = codec == Codec::kH264 ? 7 : 33;
  std::erase_if(units, [=](std::string_view unit) { return nal_type(codec, unit) != wanted; });
  return units;
}

bool has_nal_units(const AVCodecParameters& codec) {
  return codec.codec_id == AV_CODEC_ID_H264 || codec.codec_id == AV_CODEC_ID_HEVC;
}

// The bits of a frame's header that tell its rate and its channels.
std::string audio_signature(AVCodecID codec, std::string_view frame) {
  const auto masked = [frame](std::size_t at, int mask) {
    return static_cast<char>(byte_at(frame, at) & mask);
  };
  if (codec == AV_CODEC_ID_AAC && is_adts(frame)) return {masked(2, 0xfd), masked(3, 0xc0)};
  if (codec == AV_CODEC_ID_MP3 || codec == AV_CODEC_ID_MP2)
    return {masked(1, 0x1e), masked(2, 0x0c), masked(3, 0xc0) == '\xc0' ? 'm' : 's'};
  if (codec == AV_CODEC_ID_AC3) return {masked(0, 0xff), masked(4, 0xc0), masked(6, 0xe0)};
  if (codec == AV_CODEC_ID_EAC3) return {masked(0, 0xff), masked(4, 0xcf)};
  return {};
}

// Empty if every player takes it.
std::string flaw_of_aac(const AacConfig& config) {
  constexpr std::array kCommonTypes{2, 5, 29, 42};  // LC, and the three kinds of HE-AAC.
  constexpr int kExtendedHe = 42;
  if (std::ranges::count(kCommonTypes, config.object_type) == 0)
    return "browsers cannot play its kind of AAC";
  const bool has_layout = config.channel_configuration >= 1 && config.channel_configuration <= 7;
  return has_layout || config.object_type == kExtendedHe
             ? ""
             : "browsers do not know its layout of channels";
}

StreamFormat decode_format(const AVStream& stream, const AVPacket& packet) {
  const Decoder decoder = open_decoder(stream);
  const Frame frame(av_frame_alloc());
  if (!decoder || !frame || avcodec_send_packet(decoder.get(), &packet) < 0) return {};
  avcodec_send_packet(decoder.get(), nullptr);
  avcodec_receive_frame(decoder.get(), frame.get());
  const AVRational shape = decoder->sample_aspect_ratio;
  return {decoder->width, decoder->height, shape.num > 0 ? shape : AVRational{1, 1},
          decoder->sample_rate, decoder->ch_layout.nb_channels};
}

}  // namespace

StreamSurvey::StreamSurvey(const InputFile& source, const TrackPlan& plan)
    : source_(source), streams_in_header_(source.streams().size()) {
  for (const PlannedTrack& track : plan.tracks) {
    const AVCodecParameters& codec = *source.stream(track.stream).codecpar;
    SurveyedStream stream{.is_copied = !track.is_converted(),
                          .config = std::string(config_of(codec))};
    if (has_nal_units(codec)) {
      const auto headers =
          sequence_headers_in(*codec_of(codec.codec_id), stream.config, std::nullopt);
      stream.sequence_headers.assign(headers.begin(), headers.end());
    }
    streams_.emplace(track.stream, std::move(stream));
  }
}

// Empty if the packet does not tell.
std::optional<std::string> StreamSurvey::signature_of(const AVCodecParameters& codec,
                                                      const SurveyedStream& stream,
                                                      const AVPacket& packet) {
  const std::string_view frame = bytes_of(packet);
  std::string signature = stream.config == config_of(codec) ? "" : stream.config;
  if (codec.codec_type == AVMEDIA_TYPE_AUDIO)
    return signature + audio_signature(codec.codec_id, frame);
  if ((packet.flags & AV_PKT_FLAG_KEY) == 0 || (packet.flags & AV_PKT_FLAG_CORRUPT) != 0)
    return std::nullopt;
  if (codec.codec_id == AV_CODEC_ID_MPEG2VIDEO || codec.codec_id == AV_CODEC_ID_MPEG1VIDEO) {
    const std::size_t header = frame.find(std::string_view("\0\0\1\xb3", 4));
    return header == std::string_view::npos ? std::nullopt
                                            : std::optional(std::string(frame.substr(header, 8)));
  }
  // VP9 and AV1 may change as they like.
  if (!has_nal_units(codec)) return std::nullopt;
  const auto headers = sequence_headers_in(*codec_of(codec.codec_id), stream.config, frame);
  if (headers.empty() && byte_at(stream.config, 0) != 1) return std::nullopt;
  for (const std::string_view header : headers) {
    if (std::ranges::count(stream.sequence_headers, header) == 0) signature += header;
  }
  return signature;
}

void StreamSurvey::add(const AVPacket& packet) {
  const auto found = streams_.find(packet.stream_index);
  if (found == streams_.end()) return;
  SurveyedStream& stream = found->second;
  const AVStream& source = source_.stream(packet.stream_index);
  std::size_t size = 0;
  if (const auto* config = av_packet_get_side_data(&packet, AV_PKT_DATA_NEW_EXTRADATA, &size))
    stream.config = to_view(config, size);
  if (auto signature = signature_of(*source.codecpar, stream, packet))
    stream.signature = std::move(*signature);
  if (!stream.formats.contains(stream.signature)) {
    const bool is_key = (packet.flags & AV_PKT_FLAG_KEY) != 0;
    if (!is_key || stream.formats.size() == kMaxFormats) return;
    stream.formats[stream.signature] = {decode_format(source, packet)};
  }
  if (++stream.formats[stream.signature].packets == kMinPacketsOfFormat &&
      real_formats(stream).size() > 1)
    stream.flaw = "its format changes midway";
  if (source.codecpar->codec_id == AV_CODEC_ID_AAC && stream.flaw.empty() &&
      stream.formats[stream.signature].packets == kMinPacketsOfFormat) {
    stream.flaw = flaw_of_aac(is_adts(bytes_of(packet)) ? parse_adts_header(bytes_of(packet))
                                                        : parse_aac_config(stream.config));
  }
  upsets_the_plan_ = upsets_the_plan_ || (stream.is_copied && !stream.flaw.empty());
}

std::vector<StreamSurvey::SeenFormat> StreamSurvey::real_formats(const SurveyedStream& stream) {
  std::vector<SeenFormat> formats;
  for (const auto& [signature, seen] : stream.formats) {
    if (seen.packets >= kMinPacketsOfFormat) formats.push_back(seen);
  }
  return formats;
}

void StreamSurvey::revise(TrackPlan& plan) const {
  std::erase_if(plan.tracks, [&](const PlannedTrack& track) {
    // The muxer describes the track by its first frame, and refuses a broken one.
    const bool is_unfit = track.converted_as && (streams_.at(track.stream).formats.size() > 1 ||
                                                 source_.damaged_packets() > 0);
    if (is_unfit) {
      plan.notes.push_back(describe(source_.stream(track.stream)) +
                           " is kept only as AAC, since it is damaged or changes midway");
    }
    return is_unfit;
  });
  for (PlannedTrack& track : plan.tracks) {
    const SurveyedStream& stream = streams_.at(track.stream);
    if (stream.flaw.empty()) continue;
    track.reason_to_convert = stream.flaw;
    track.end.reset();
    const std::vector<SeenFormat> formats = real_formats(stream);
    if (formats.size() < 2) continue;
    // The picture that most of it has, and room for the best of its audio.
    StreamFormat format = std::ranges::max(formats, {}, &SeenFormat::packets).format;
    for (const SeenFormat& each : formats) {
      format.sample_rate = std::max(format.sample_rate, each.format.sample_rate);
      format.channels = std::max(format.channels, each.format.channels);
    }
    if (format.width > 0 || format.sample_rate > 0) track.format = format;
  }
  for (const AVStream* late : source_.streams().subspan(streams_in_header_))
    plan.notes.push_back(describe(*late) + " is left out, since it appears only midway");
}

}  // namespace stripecast::media
