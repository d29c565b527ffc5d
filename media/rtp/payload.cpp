#include "media/rtp/payload.hpp"

#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

constexpr std::uint32_t kVideoClockRate = 90'000;
constexpr std::uint32_t kOpusClockRate = 48'000;

template <typename... Bytes>
Payload with_header(Bytes... bytes) {
  return {{static_cast<std::uint8_t>(bytes)...}, sizeof...(bytes), {}};
}

struct Fragment {
  std::size_t offset = 0;
  bool is_first = false;
  bool is_last = false;
};

// `header_for` makes the payload header of a Fragment.
template <typename HeaderFor>
void add_fragments(std::string_view body, std::size_t max_payload, HeaderFor header_for,
                   std::vector<Payload>& payloads) {
  const std::size_t room = max_payload - header_for(Fragment()).header_size;
  for (std::size_t offset = 0; offset < body.size(); offset += room) {
    Payload payload = header_for(Fragment{offset, offset == 0, offset + room >= body.size()});
    payload.body = body.substr(offset, room);
    payloads.push_back(payload);
  }
}

int start_and_end_bits(Fragment fragment) {
  return (fragment.is_first ? 0x80 : 0) | (fragment.is_last ? 0x40 : 0);
}

std::uint64_t read_leb128(ByteReader& reader) {
  std::uint64_t value = 0;
  for (int shift = 0; shift < 56; shift += 7) {
    const std::uint64_t byte = reader.number(1);
    value |= (byte & 0x7f) << shift;
    if ((byte & 0x80) == 0) break;
  }
  return value;
}

}  // namespace

bool has_payload_format(const Track& track) {
  return !is_dolby_audio(track.codec) && (track.codec != Codec::kOpus || track.channels <= 2);
}

std::uint32_t rtp_clock_rate(const Track& track) {
  if (track.codec == Codec::kAac) return track.sample_rate;
  return track.codec == Codec::kOpus ? kOpusClockRate : kVideoClockRate;
}

Packetizer::Packetizer(const Track& track, std::size_t max_payload)
    : track_(track), max_payload_(max_payload) {
  if (track.codec == Codec::kH264 || track.codec == Codec::kHevc) {
    nal_config_ = parse_nal_config(track.codec, track.config);
  }
}

void Packetizer::add_sample(std::string_view sample, bool is_key,
                            std::vector<Payload>& payloads) const {
  const auto fragment_with = [&](auto header_for) {
    add_fragments(sample, max_payload_, header_for, payloads);
  };
  switch (track_.codec) {
    case Codec::kH264:
    case Codec::kHevc:
      return add_access_unit(sample, is_key, payloads);
    case Codec::kAv1:
      return add_av1(sample, is_key, payloads);
    case Codec::kVp9:  // RFC 9628, 4.2.
      return fragment_with([&](Fragment part) {
        return with_header((is_key ? 0 : 0x40) | start_and_end_bits(part) >> 4);
      });
    case Codec::kAac:  // RFC 3640, 3.3.6: every fragment states the whole frame's size.
      return fragment_with(
          [&](Fragment) { return with_header(0, 16, sample.size() >> 5, sample.size() << 3); });
    case Codec::kMp3:  // RFC 2250, 3.5.
      return fragment_with(
          [](Fragment part) { return with_header(0, 0, part.offset >> 8, part.offset); });
    case Codec::kOpus:  // RFC 7587 has no fragments.
      return payloads.push_back({.body = sample});
    case Codec::kAc3:
    case Codec::kEac3:
      return;
  }
}

void Packetizer::add_parameter_sets(std::vector<Payload>& payloads) const {
  for (const std::string_view unit : nal_config_.parameter_sets) add_nal_unit(unit, payloads);
}

void Packetizer::add_access_unit(std::string_view sample, bool is_key,
                                 std::vector<Payload>& payloads) const {
  std::size_t until_last_slice = 0;
  for (ByteReader reader(sample); !reader.rest().empty();) {
    const std::string_view unit = reader.take(reader.number(nal_config_.length_size));
    if (unit.empty()) continue;
    add_nal_unit(unit, payloads);
    if (until_last_slice == 0 || is_slice(track_.codec, unit)) until_last_slice = payloads.size();
  }
  // ExoPlayer knows a key frame only by its last unit, so padding after the video must go.
  if (is_key && until_last_slice > 0) payloads.resize(until_last_slice);
}

void Packetizer::add_nal_unit(std::string_view unit, std::vector<Payload>& payloads) const {
  constexpr int kH264Fragment = 28;  // FU-A: RFC 6184, 5.8.
  constexpr int kHevcFragment = 49;  // RFC 7798, 4.4.3.
  if (unit.size() <= max_payload_) return payloads.push_back({.body = unit});
  const bool is_h264 = track_.codec == Codec::kH264;
  const auto header_for = [&](Fragment part) {
    const int fragment_header = start_and_end_bits(part) | nal_type(track_.codec, unit);
    return is_h264 ? with_header((byte_at(unit, 0) & 0xe0) | kH264Fragment, fragment_header)
                   : with_header((byte_at(unit, 0) & 0x81) | kHevcFragment << 1, byte_at(unit, 1),
                                 fragment_header);
  };
  add_fragments(unit.substr(is_h264 ? 1 : 2), max_payload_, header_for, payloads);
}

// AOM's "RTP Payload Format For AV1", 4.4 and 5: here one OBU, or a part of one, in each packet.
void Packetizer::add_av1(std::string_view sample, bool is_key,
                         std::vector<Payload>& payloads) const {
  constexpr int kHasExtension = 0x04;
  constexpr int kHasSize = 0x02;
  constexpr int kTemporalDelimiter = 2;
  constexpr int kTileList = 8;
  constexpr int kContinues = 0x80;
  constexpr int kWillContinue = 0x40;
  constexpr int kOneElement = 0x10;
  constexpr int kNewSequence = 0x08;

  bool starts_sequence = is_key;
  for (ByteReader reader(sample); !reader.rest().empty();) {
    const auto header = static_cast<int>(reader.number(1));
    const std::uint64_t extension = (header & kHasExtension) != 0 ? reader.number(1) : 0;
    std::string_view body =
        reader.take((header & kHasSize) != 0 ? read_leb128(reader) : reader.rest().size());
    const int type = header >> 3 & 0x0f;
    if (!reader.is_good() || type == kTemporalDelimiter || type == kTileList) continue;

    // The OBU's own header travels in ours, since it must lose its size field.
    Payload payload = with_header(kOneElement | (starts_sequence ? kNewSequence : 0),
                                  header & ~kHasSize, extension);
    payload.header_size = (header & kHasExtension) != 0 ? 3 : 2;
    starts_sequence = false;
    do {
      payload.body = body.substr(0, max_payload_ - payload.header_size);
      body.remove_prefix(payload.body.size());
      if (!body.empty()) payload.header[0] |= kWillContinue;
      payloads.push_back(payload);
      payload = with_header(kOneElement | kContinues);
    } while (!body.empty());
  }
}

}  // namespace stripecast::media
