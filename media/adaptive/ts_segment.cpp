#include "media/adaptive/ts_segment.hpp"

extern "C" {
#include <libavutil/crc.h>
}

#include <algorithm>
#include <numeric>

#include "media/codecs/aac_config.hpp"
#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kPacketSize = 188;
constexpr std::size_t kPacketRoom = 184;
constexpr std::size_t kClockFieldSize = 8;  // An adaptation field that has flags and a PCR.
constexpr std::size_t kPesHeaderSize = 19;
constexpr std::size_t kCounterPeriod = 16;
constexpr std::size_t kTablePackets = 2;
constexpr std::uint64_t kProgramMapPid = 0x1000;
constexpr std::uint64_t kFirstTrackPid = 0x100;
constexpr std::uint64_t kStampMask = (std::uint64_t{1} << 33) - 1;
constexpr std::string_view kStartCode = "\0\0\0\1"sv;

// Zero for a codec that older players do not know in a transport stream.
int stream_type(const Track& track) {
  constexpr std::uint32_t kMinMpeg1Rate = 32'000;
  if (track.codec == Codec::kH264) return 0x1b;
  if (track.codec == Codec::kHevc) return 0x24;
  if (track.codec == Codec::kMp3) return track.sample_rate < kMinMpeg1Rate ? 0x04 : 0x03;
  return track.codec == Codec::kAac ? 0x0f : 0;
}

// `adaptation` is the adaptation field after its length; stuffing fills what the payload leaves.
void add_packet(std::uint64_t pid, bool starts_unit, std::size_t counter, std::string adaptation,
                std::string_view payload, std::string& out) {
  const std::size_t spare = kPacketRoom - payload.size();
  put_number(out, 0x47, 1);
  put_number(out, (starts_unit ? 0x4000 : 0) | pid, 2);
  put_number(out, (spare > 0 ? 0x30 : 0x10) | counter % kCounterPeriod, 1);
  if (spare > 0) {
    if (adaptation.empty() && spare > 1) adaptation += '\0';
    adaptation.resize(spare - 1, '\xff');
    put_number(out, spare - 1, 1);
    out += adaptation;
  }
  out += payload;
}

void add_table(std::uint64_t pid, int table_id, std::string_view rows, std::size_t counter,
               std::string& out) {
  std::string section;
  put_number(section, table_id, 1);
  put_number(section, 0xb000 | (rows.size() + 9), 2);
  section += "\0\1\xc1\0\0"sv;  // The only program, in the only section.
  section += rows;
  const std::uint32_t crc =
      av_crc(av_crc_get_table(AV_CRC_32_IEEE), UINT32_MAX,
             reinterpret_cast<const std::uint8_t*>(section.data()), section.size());
  put_number(section, __builtin_bswap32(crc), 4);
  section.insert(0, 1, '\0');
  section.resize(kPacketRoom, '\xff');
  add_packet(pid, true, counter, {}, section, out);
}

void put_stamp(std::string& out, std::uint64_t prefix, std::uint64_t stamp) {
  put_number(out, prefix << 4 | (stamp >> 30) << 1 | 1, 1);
  put_number(out, (stamp >> 15) << 1 | 1, 2);
  put_number(out, stamp << 1 | 1, 2);
}

}  // namespace

std::size_t ts_track_count(const Mp4Outline& outline) {
  return std::min<std::size_t>(outline.tracks.size(), is_video(outline.tracks[0].codec) ? 2 : 1);
}

bool fits_in_ts(const Mp4Outline& outline) {
  return std::ranges::all_of(std::span(outline.tracks).first(ts_track_count(outline)),
                             [](const Track& track) { return stream_type(track) != 0; });
}

double ts_bit_rate(const Track& track, double fragment_bit_rate) {
  const TrackPosition& total = track.positions.back();
  const double seconds = std::max(
      1e-3, static_cast<double>(total.time - track.positions.front().time) / track.timescale);
  const double extra_packets_per_second =
      static_cast<double>(total.samples) / seconds + kCounterPeriod;
  return fragment_bit_rate * kPacketSize / kPacketRoom + extra_packets_per_second * kPacketSize * 8;
}

TsSegment::TsSegment(const Mp4Outline& outline, std::span<const Sample> samples, std::size_t number,
                     MediaTime shift)
    : outline_(outline), samples_(samples), number_(number), shift_(shift) {
  if (const Track& first = outline.tracks[0]; is_video(first.codec))
    nal_config_ = parse_nal_config(first.codec, first.config);
  std::array<std::size_t, 2> totals{};
  for (const Sample& sample : samples) {
    packet_counts_.push_back((pes_size(sample) + kClockFieldSize + kPacketRoom - 1) / kPacketRoom);
    totals[sample.track] += packet_counts_.back();
  }
  // Some samples are spread more thinly, until each track's packets fill its counter's period.
  for (std::size_t index = 0; index < samples.size(); ++index) {
    std::size_t& total = totals[samples[index].track];
    const std::size_t max_packets = pes_size(samples[index]) - kPesHeaderSize;
    for (; total % kCounterPeriod != 0 && packet_counts_[index] < max_packets; ++total)
      ++packet_counts_[index];
  }
}

std::uint64_t TsSegment::size() const {
  return kPacketSize * std::reduce(packet_counts_.begin(), packet_counts_.end(), kTablePackets);
}

std::string TsSegment::tables() const {
  std::string programs("\0\1"sv);
  put_number(programs, 0xe000 | kProgramMapPid, 2);
  std::string streams;
  put_number(streams, 0xe000 | kFirstTrackPid, 2);  // It carries the clock.
  put_number(streams, 0xf000, 2);
  for (std::size_t track = 0; track < ts_track_count(outline_); ++track) {
    put_number(streams, stream_type(outline_.tracks[track]), 1);
    put_number(streams, 0xe000 | (kFirstTrackPid + track), 2);
    put_number(streams, 0xf000, 2);
  }
  std::string out;
  add_table(0, 0, programs, number_, out);
  add_table(kProgramMapPid, 2, streams, number_, out);
  return out;
}

std::string TsSegment::packets_for(std::string_view sample_bytes) {
  constexpr int kRandomAccess = 0x40;
  constexpr int kHasClock = 0x10;
  const Sample& sample = samples_[next_sample_];
  const std::size_t count = packet_counts_[next_sample_++];
  std::string adaptation;
  put_number(adaptation, (sample.is_key ? kRandomAccess : 0) | (sample.track == 0 ? kHasClock : 0),
             1);
  if (sample.track == 0) put_number(adaptation, stamp(sample.dts, sample) << 15 | 0x7e00, 6);

  const std::string pes = make_pes(sample, sample_bytes);
  std::string_view rest = pes;
  std::string out;
  for (std::size_t packet = 0; packet < count; ++packet) {
    const bool is_first = packet == 0;
    const std::size_t size = std::min(kPacketRoom - (is_first ? kClockFieldSize : 0),
                                      rest.size() - (count - packet - 1));
    add_packet(kFirstTrackPid + sample.track, is_first, counters_[sample.track]++,
               is_first ? adaptation : "", rest.substr(0, size), out);
    rest.remove_prefix(size);
  }
  return out;
}

// What MP4 keeps in its header, a transport stream must repeat before the frames.
std::string TsSegment::payload_start(const Sample& sample) const {
  const Track& track = outline_.tracks[sample.track];
  if (track.codec == Codec::kAac)
    return print_adts_header(parse_aac_config(track.config), sample.size);
  if (!is_video(track.codec)) return {};
  std::string start(kStartCode);
  start += track.codec == Codec::kH264 ? "\x09\xf0" : "\x46\x01\x50";  // The access unit delimiter.
  for (const std::string_view unit : nal_config_.parameter_sets) {
    if (sample.is_key) start.append(kStartCode).append(unit);
  }
  return start;
}

// Start codes outgrow lengths of under three bytes. Room is left for the worst case, and what is
// not needed is filled with zeros, as Annex B allows.
std::size_t TsSegment::pes_size(const Sample& sample) const {
  const std::size_t length_size =
      is_video(outline_.tracks[sample.track].codec) ? nal_config_.length_size : 4;
  const std::size_t growth =
      length_size < 3 ? sample.size / (length_size + 1) * (3 - length_size) : 0;
  return kPesHeaderSize + payload_start(sample).size() + sample.size + growth;
}

std::string TsSegment::make_pes(const Sample& sample, std::string_view bytes) const {
  constexpr std::size_t kUncountedBytes = 6;
  const Codec codec = outline_.tracks[sample.track].codec;
  const std::size_t size = pes_size(sample);
  std::string pes("\0\0\1"sv);
  put_number(pes, is_video(codec) ? 0xe0 : 0xc0, 1);
  put_number(pes, size - kUncountedBytes <= UINT16_MAX ? size - kUncountedBytes : 0, 2);
  pes += "\x84\xc0\x0a";  // Aligned, with both stamps.
  put_stamp(pes, 3, stamp(sample.pts, sample));
  put_stamp(pes, 1, stamp(sample.dts, sample));
  pes += payload_start(sample);
  if (!is_video(codec)) return pes.append(bytes);

  const int delimiter = codec == Codec::kH264 ? 9 : 35;
  for (const std::string_view unit : split_nal_units(bytes, nal_config_.length_size)) {
    if (nal_type(codec, unit) != delimiter)
      pes.append(kStartCode.substr(nal_config_.length_size == 4 ? 0 : 1)).append(unit);
  }
  pes.resize(size);
  return pes;
}

std::uint64_t TsSegment::stamp(std::int64_t ticks, const Sample& sample) const {
  constexpr std::uint32_t kRate = 90'000;
  return static_cast<std::uint64_t>(rescale(ticks, outline_.tracks[sample.track].timescale, kRate) +
                                    to_ticks(shift_, kRate)) &
         kStampMask;
}

}  // namespace stripecast::media
