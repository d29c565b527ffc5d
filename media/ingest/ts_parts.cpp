#include "media/ingest/ts_parts.hpp"

extern "C" {
#include <libavutil/crc.h>
}

#include <fstream>
#include <map>
#include <set>

#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

constexpr std::size_t kTsPacketSize = 188;
constexpr char kSyncByte = 0x47;
constexpr int kPrivateData = 6;

// The video and audio of a program: each one's stream type, by PID (ISO/IEC 13818-1, 2.4.4.8).
using Program = std::map<int, int>;

bool is_video_type(int type) {
  return type == 1 || type == 2 || type == 0x10 || type == 0x1b || type == 0x24 || type == 0xea;
}

// Zero for what is neither video nor audio. DVB tells AC-3 and its like only by a descriptor.
int stream_type_of(int type, ByteReader descriptors) {
  while (type == kPrivateData && !descriptors.rest().empty()) {
    const auto tag = static_cast<int>(descriptors.number(1));
    if (tag == 0x6a || tag == 0x7a || tag == 0x7b) return tag << 8;
    descriptors.take(descriptors.number(1));
  }
  const bool is_audio = type == 3 || type == 4 || type == 0x0f || type == 0x11 ||
                        (type >= 0x80 && type <= 0x85) || type == 0x87;
  return is_audio || is_video_type(type) ? type : 0;
}

Program parse_program(ByteReader rows) {
  Program program;
  rows.take(2);
  rows.take(rows.number(2) & 0xfff);
  while (!rows.rest().empty()) {
    const auto type = static_cast<int>(rows.number(1));
    const auto pid = static_cast<int>(rows.number(2) & 0x1fff);
    if (const int kind = stream_type_of(type, ByteReader(rows.take(rows.number(2) & 0xfff))))
      program[pid] = kind;
  }
  return program;
}

class PartFinder {
 public:
  void add(std::string_view packet, std::uint64_t end) {
    const int pid = (byte_at(packet, 1) & 0x1f) << 8 | byte_at(packet, 2);
    const bool starts_unit = (byte_at(packet, 1) & 0x40) != 0;
    if (const auto stream = program_.find(pid); stream != program_.end()) {
      if (next_program_ && starts_unit && is_video_type(stream->second)) begin_next_part();
      if (!next_program_ || is_video_type(stream->second)) program_end_ = end;
    } else if (pid == 0 || table_pids_.contains(pid)) {
      ByteReader payload(packet.substr(4));
      if ((byte_at(packet, 3) & 0x20) != 0) payload.take(payload.number(1));
      if (starts_unit) payload.take(payload.number(1));
      add_to_section(pid, starts_unit, payload.rest());
    }
  }

  TsParts finish(std::uint64_t size) && {
    if (has_several_programs_) return {{{0, size}}};
    parts_.ranges.push_back({part_begin_, size});
    return std::move(parts_);
  }

 private:
  void add_to_section(int pid, bool is_first, std::string_view bytes) {
    constexpr std::size_t kHeaderSize = 8;
    constexpr std::size_t kCrcSize = 4;
    if (is_first) sections_[pid].clear();
    if (!sections_.contains(pid)) return;
    const std::size_t size =
        3 + ((byte_at(sections_[pid] += bytes, 1) & 0xf) << 8 | byte_at(sections_[pid], 2));
    if (sections_[pid].size() < size) return;
    const std::string section = sections_.extract(pid).mapped().substr(0, size);
    if (size < kHeaderSize + kCrcSize ||
        av_crc(av_crc_get_table(AV_CRC_32_IEEE), UINT32_MAX,
               reinterpret_cast<const std::uint8_t*>(section.data()), size) != 0)
      return;
    const ByteReader rows(
        std::string_view(section).substr(kHeaderSize, size - kHeaderSize - kCrcSize));
    if (pid == 0 && section[0] == 0) list_programs(rows);
    if (pid != 0 && section[0] == 2) take_program(pid, parse_program(rows));
  }

  void list_programs(ByteReader rows) {
    table_pids_.clear();
    while (!rows.rest().empty()) {
      const bool is_program = rows.number(2) != 0;
      const auto pid = static_cast<int>(rows.number(2) & 0x1fff);
      if (is_program) table_pids_.insert(pid);
    }
  }

  void take_program(int pid, const Program& program) {
    if (program.empty()) return;
    has_several_programs_ =
        has_several_programs_ || (pid != table_pid_ && table_pids_.contains(table_pid_));
    table_pid_ = pid;
    // A stream that only comes or only goes takes no other's place.
    if (std::ranges::includes(program, program_)) program_ = program;
    if (std::ranges::includes(program_, program)) return;
    next_program_ = program;
    // Video that goes on is cut between two frames.
    const auto goes_on = [&](const auto& each) {
      return is_video_type(each.second) && program.contains(each.first);
    };
    if (std::ranges::none_of(program_, goes_on)) begin_next_part();
  }

  void begin_next_part() {
    const auto types = [](const Program& program, bool of_video) {
      std::vector<int> all;
      for (const auto& [pid, type] : program) {
        if (is_video_type(type) == of_video) all.push_back(type);
      }
      return all;
    };
    const auto differs = [&](bool of_video) {
      const std::vector<int> before = types(program_, of_video);
      const std::vector<int> after = types(*next_program_, of_video);
      const auto [one, other] = std::ranges::mismatch(before, after);
      return (one != before.end() && other != after.end()) || before.empty() != after.empty();
    };
    parts_.video_codec_varies = parts_.video_codec_varies || differs(true);
    parts_.audio_codec_varies = parts_.audio_codec_varies || differs(false);
    if (program_end_ > part_begin_)
      parts_.ranges.push_back({std::exchange(part_begin_, program_end_), program_end_});
    program_ = *std::exchange(next_program_, std::nullopt);
  }

  TsParts parts_;
  std::map<int, std::string> sections_;  // Those not yet whole, by PID.
  std::set<int> table_pids_;
  int table_pid_ = -1;
  Program program_;
  std::optional<Program> next_program_;
  std::uint64_t part_begin_ = 0;
  std::uint64_t program_end_ = 0;  // Of its last packet so far.
  bool has_several_programs_ = false;
};

}  // namespace

TsParts find_ts_parts(const std::filesystem::path& file) {
  constexpr std::size_t kStepBytes = 1 << 20;
  constexpr std::array<std::size_t, 3> kStrides{kTsPacketSize, 192, 204};
  std::ifstream stream(file, std::ios::binary);
  PartFinder finder;
  std::string bytes;
  std::uint64_t offset = 0;  // Of `bytes`.
  for (bool is_last = false; !is_last;) {
    const std::size_t kept = bytes.size();
    bytes.resize(kept + kStepBytes);
    is_last = !stream.read(&bytes[kept], kStepBytes);
    bytes.resize(kept + static_cast<std::size_t>(stream.gcount()));
    std::size_t at = 0;
    while (at + kStrides.back() < bytes.size()) {
      const auto* const stride = std::ranges::find_if(kStrides, [&](std::size_t each) {
        return bytes[at] == kSyncByte && bytes[at + each] == kSyncByte;
      });
      if (stride != kStrides.end())
        finder.add(std::string_view(bytes).substr(at, kTsPacketSize), offset + at + kTsPacketSize);
      at += stride != kStrides.end() ? *stride : 1;
    }
    bytes.erase(0, at);
    offset += at;
  }
  return std::move(finder).finish(offset + bytes.size());
}

}  // namespace stripecast::media
