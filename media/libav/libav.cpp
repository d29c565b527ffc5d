#include "media/libav/libav.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <mutex>
#include <new>

#include "support/error.hpp"

namespace stripecast::media {
namespace {

thread_local std::string logged_errors;

void remember_error(void* /*source*/, int level, const char* format, va_list arguments) {
  constexpr std::size_t kMaxRemembered = 4096;
  if (level > AV_LOG_ERROR) return;
  std::array<char, 256> line{};
  std::vsnprintf(line.data(), line.size(), format, arguments);
  if (logged_errors.size() > kMaxRemembered) logged_errors.erase(0, kMaxRemembered / 2);
  logged_errors += line.data();
}

}  // namespace

void LibavDeleter::operator()(AVFormatContext* context) const {
  if (context->oformat == nullptr) {
    avformat_close_input(&context);
  } else {
    avio_closep(&context->pb);
    avformat_free_context(context);
  }
}

Packet make_packet() {
  Packet packet(av_packet_alloc());
  if (!packet) throw std::bad_alloc();
  return packet;
}

Decoder open_decoder(const AVStream& stream) {
  const AVCodec* const codec = avcodec_find_decoder(stream.codecpar->codec_id);
  Decoder decoder(codec != nullptr ? avcodec_alloc_context3(codec) : nullptr);
  if (!decoder || avcodec_parameters_to_context(decoder.get(), stream.codecpar) < 0) return nullptr;
  decoder->pkt_timebase = stream.time_base;
  return avcodec_open2(decoder.get(), codec, nullptr) < 0 ? nullptr : std::move(decoder);
}

void LibavLog::start() {
  static std::once_flag installed;
  std::call_once(installed, [] { av_log_set_callback(remember_error); });
  logged_errors.clear();
}

const std::string& LibavLog::errors() { return logged_errors; }

std::string describe_error(int status) {
  std::array<char, AV_ERROR_MAX_STRING_SIZE> words{};
  av_strerror(status, words.data(), words.size());
  return words.data();
}

void check(int status, std::string_view action) {
  if (status == AVERROR(ENOSPC) || status == AVERROR(EDQUOT))
    throw std::system_error(AVUNERROR(status), std::generic_category(), std::string(action));
  if (status < 0) throw InputError(fmt::format("{}: {}", action, describe_error(status)));
}

std::optional<Codec> codec_of(AVCodecID id) {
  const auto* const name = std::ranges::find(kCodecNames, avcodec_get_name(id));
  if (name == kCodecNames.end()) return std::nullopt;
  return static_cast<Codec>(name - kCodecNames.begin());
}

std::string language_of(const AVStream& stream) {
  const AVDictionaryEntry* const tag = av_dict_get(stream.metadata, "language", nullptr, 0);
  const std::string_view code = tag != nullptr ? tag->value : "";
  const bool is_code =
      code.size() == 3 && std::ranges::all_of(code, [](char c) { return c >= 'a' && c <= 'z'; });
  return is_code && code != "und" ? std::string(code) : std::string();
}

#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 30, 100)

std::span<const AVPacketSideData> side_data_of(const AVStream& stream) {
  return std::span(stream.codecpar->coded_side_data, stream.codecpar->nb_coded_side_data);
}

void copy_parameters(const AVStream& from, AVStream& to,
                     std::span<const AVPacketSideDataType> left_out) {
  if (avcodec_parameters_copy(to.codecpar, from.codecpar) < 0) throw std::bad_alloc();
  for (const AVPacketSideDataType type : left_out)
    av_packet_side_data_remove(to.codecpar->coded_side_data, &to.codecpar->nb_coded_side_data,
                               type);
}

bool is_interlaced(const AVFrame& frame) { return (frame.flags & AV_FRAME_FLAG_INTERLACED) != 0; }

#else

std::span<const AVPacketSideData> side_data_of(const AVStream& stream) {
  return std::span(stream.side_data, stream.nb_side_data);
}

void copy_parameters(const AVStream& from, AVStream& to,
                     std::span<const AVPacketSideDataType> left_out) {
  if (avcodec_parameters_copy(to.codecpar, from.codecpar) < 0) throw std::bad_alloc();
  for (const AVPacketSideData& side : side_data_of(from)) {
    if (std::ranges::count(left_out, side.type) > 0) continue;
    std::uint8_t* const copy = av_stream_new_side_data(&to, side.type, side.size);
    if (copy == nullptr) throw std::bad_alloc();
    std::memcpy(copy, side.data, side.size);
  }
}

bool is_interlaced(const AVFrame& frame) { return frame.interlaced_frame != 0; }

#endif

int dolby_vision_profile(const AVStream& stream) {
  const std::span all = side_data_of(stream);
  const auto record = std::ranges::find(all, AV_PKT_DATA_DOVI_CONF, &AVPacketSideData::type);
  return record != all.end() && record->size > 2 ? record->data[2] : 0;
}

std::string describe(const AVStream& stream) {
  const char* const kind = av_get_media_type_string(stream.codecpar->codec_type);
  std::string words = kind != nullptr ? kind : "unknown";
  if ((stream.disposition & AV_DISPOSITION_ATTACHED_PIC) != 0) words = "cover picture";
  if (stream.codecpar->codec_id != AV_CODEC_ID_NONE)
    words += fmt::format(", {}", avcodec_get_name(stream.codecpar->codec_id));
  return fmt::format("track {} ({})", stream.index + 1, words);
}

}  // namespace stripecast::media
