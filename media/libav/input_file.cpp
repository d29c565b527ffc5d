#include "media/libav/input_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

extern "C" {
#include <libavutil/avstring.h>
}

#include "support/error.hpp"

namespace stripecast::media {
namespace {

namespace fs = std::filesystem;

// These demuxers open other files, which must never end up in a clip.
constexpr std::string_view kListFormats =
    "hls,dash,concat,imf,sdp,rtp,rtsp,sap,vobsub,avisynth,vapoursynth,webm_dash_manifest,mlv,"
    "image2";
// These would make a film of any text or of a still picture.
constexpr std::string_view kStillFormats = "tty,bin,xbin,adf,idf,ico,ffmetadata";

bool is_among(std::string_view names, const AVInputFormat& format) {
  return av_match_list(format.name, std::string(names).c_str(), ',') != 0;
}

// Matroska's demuxer reports a file that ends early in no other way.
bool logged_early_end() {
  return LibavLog::errors().find("File ended prematurely") != std::string::npos;
}

int refuse_to_open(AVFormatContext* /*context*/, AVIOContext** /*io*/, const char* /*url*/,
                   int /*flags*/, AVDictionary** /*options*/) {
  return AVERROR(EPERM);
}

const AVInputFormat* guess_format(const std::string& url) {
  AVIOContext* io = nullptr;
  check(avio_open(&io, url.c_str(), AVIO_FLAG_READ), "it cannot be opened");
  const AVInputFormat* format = nullptr;
  // Without the file's name, so that the contents alone decide.
  const int status = av_probe_input_buffer2(io, &format, "", nullptr, 0, 0);
  avio_close(io);
  if (status < 0 && status != AVERROR_INVALIDDATA) check(status, "it cannot be read");
  return status < 0 ? nullptr : format;
}

}  // namespace

std::string format_of(const fs::path& file) {
  LibavLog::start();
  const AVInputFormat* const format = guess_format("file:" + file.string());
  return format != nullptr ? format->name : "";
}

InputFile::InputFile(const fs::path& path, std::optional<ByteRange> part)
    : path_(path), url_("file:" + path.string()) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (error) throw InputError("it cannot be opened: " + error.message());
  if (!fs::is_regular_file(status)) throw InputError("it is not an ordinary file");
  size_ = static_cast<std::int64_t>(fs::file_size(path));
  if (size_ == 0) throw InputError("it is empty");
  LibavLog::start();
  if (part) narrow_to(*part);
  const AVInputFormat* const format = guess_format(url_);
  if (format != nullptr && is_among("mov", *format)) layout_ = read_source_layout(path);
  // The demuxer would give up on the whole file.
  if (layout_.broken_fragment) narrow_to({0, *layout_.broken_fragment});
  open(format);
  is_cut_off_ =
      layout_.broken_fragment || logged_early_end() || (has_format("mov") && index_outruns_file());
  for (AVStream* each : streams()) {
    if (const auto name = layout_.track_names.find(each->id); name != layout_.track_names.end())
      av_dict_set(&each->metadata, "title", name->second.c_str(), AV_DICT_DONT_OVERWRITE);
  }
}

void InputFile::narrow_to(ByteRange part) {
  url_ = fmt::format("subfile,,start,{},end,{},,:{}", part.begin, part.end, url_);
  size_ = static_cast<std::int64_t>(part.end - part.begin);
}

void InputFile::open(const AVInputFormat* format) {
  if (format != nullptr && is_among(kListFormats, *format)) {
    throw InputError("it is a playlist of other files, not a video");
  }
  if (format == nullptr || is_among(kStillFormats, *format) ||
      std::string_view(format->name).ends_with("_pipe")) {
    throw InputError("it is not a video or sound file");
  }

  AVDictionary* options = nullptr;
  av_dict_set(&options, "protocol_whitelist", "file,subfile", 0);
  av_dict_set(&options, "format_whitelist", format->name, 0);
  AVFormatContext* context = nullptr;
  const int status = avformat_open_input(&context, url_.c_str(), format, &options);
  av_dict_free(&options);
  context_.reset(context);
  if (status < 0 && LibavLog::errors().find("moov atom not found") != std::string::npos) {
    throw InputError("it is incomplete: the recording was cut off before its index");
  }
  if (status < 0 && (status == AVERROR_EOF || logged_early_end())) {
    throw InputError("it is incomplete: the file is cut off in its header");
  }
  check(status, "it is damaged or cut off");
  context_->io_open = refuse_to_open;
  check(avformat_find_stream_info(context, nullptr), "it is damaged or cut off");
}

bool InputFile::has_format(std::string_view name) const {
  return is_among(name, *context_->iformat);
}

void InputFile::read_only(std::span<const int> wanted) {
  for (AVStream* each : streams()) {
    if (std::ranges::count(wanted, each->index) == 0) each->discard = AVDISCARD_ALL;
  }
}

Packet InputFile::read() {
  for (Packet packet = make_packet();; av_packet_unref(packet.get())) {
    const int status = av_read_frame(context_.get(), packet.get());
    const bool at_end = avio_tell(context_->pb) >= size_;
    if (status < 0) {
      check(context_->pb->error, "it cannot be read");
      is_cut_off_ = is_cut_off_ || logged_early_end();
      if (status == AVERROR_EOF || at_end || is_cut_off_) return nullptr;
      check(status, "it is damaged");
    }
    if ((packet->flags & AV_PKT_FLAG_CORRUPT) == 0) return packet;
    // Broadcasts have glitches and no proper end, and players cope with both.
    if (!at_end || (context_->iformat->flags & AVFMT_TS_DISCONT) != 0) {
      ++damaged_packets_;
      return packet;
    }
    is_cut_off_ = true;
  }
}

bool InputFile::states_its_length() const {
  if (has_format("mov")) return !layout_.is_open_ended;
  // The demuxer of WAV disbelieves a length that the file does not have.
  return has_format("wav") || (context_->duration > 0 &&
                               context_->duration_estimation_method == AVFMT_DURATION_FROM_STREAM);
}

bool InputFile::stops_within_a_packet() const {
  constexpr std::array kPacketSizes{188, 192, 204};
  return has_format("mpegts") &&
         std::ranges::none_of(kPacketSizes, [this](int each) { return size_ % each == 0; });
}

double InputFile::fraction_read() const {
  return std::min(1.0, static_cast<double>(avio_tell(context_->pb)) / static_cast<double>(size_));
}

bool InputFile::index_outruns_file() const {
  return std::ranges::any_of(streams(), [this](AVStream* each) {
    const int count = avformat_index_get_entries_count(each);
    const AVIndexEntry* const last = avformat_index_get_entry(each, count - 1);
    return last != nullptr && last->pos + last->size > size_;
  });
}

}  // namespace stripecast::media
