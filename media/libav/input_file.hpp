#pragma once

#include <filesystem>
#include <span>
#include <string_view>

#include "media/libav/libav.hpp"
#include "media/mp4/source_layout.hpp"

namespace stripecast::media {

struct ByteRange {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
};

// By libavformat's short name, such as "jpeg_pipe"; empty if its contents are of none.
[[nodiscard]] std::string format_of(const std::filesystem::path& file);

// A media file, opened so that nothing but that file can be read. Errors are thrown as the end of
// a sentence that starts with the file's name.
class InputFile {
 public:
  explicit InputFile(const std::filesystem::path& path, std::optional<ByteRange> part = {});

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  // What FFmpeg needs before the path to read the same part of the file.
  [[nodiscard]] std::string url_prefix() const {
    return url_.substr(0, url_.size() - path_.native().size());
  }
  [[nodiscard]] const AVFormatContext& context() const { return *context_; }
  [[nodiscard]] std::span<AVStream* const> streams() const {
    return {context_->streams, context_->nb_streams};
  }
  [[nodiscard]] AVStream& stream(int index) const {
    return *streams()[static_cast<std::size_t>(index)];
  }
  // By libavformat's short name, such as "mov" or "mpegts".
  [[nodiscard]] bool has_format(std::string_view name) const;

  // Lets the demuxer skip the other streams.
  void read_only(std::span<const int> wanted);
  // The next packet of any stream; null at the end.
  [[nodiscard]] Packet read();
  [[nodiscard]] double fraction_read() const;

  // The file ends before its contents do. May turn true only on reaching the end.
  [[nodiscard]] bool is_cut_off() const { return is_cut_off_; }
  // Recordings that are written as they go do not, so nothing is known to be missing from them.
  [[nodiscard]] bool states_its_length() const;
  // A transport stream has no marked end, but one that stops within a packet was cut off too.
  [[nodiscard]] bool stops_within_a_packet() const;
  [[nodiscard]] std::uint64_t damaged_packets() const { return damaged_packets_; }

 private:
  void narrow_to(ByteRange part);
  void open(const AVInputFormat* format);
  [[nodiscard]] bool index_outruns_file() const;

  std::filesystem::path path_;
  std::string url_;
  SourceLayout layout_;
  std::int64_t size_ = 0;
  FormatContext context_;
  bool is_cut_off_ = false;
  std::uint64_t damaged_packets_ = 0;
};

}  // namespace stripecast::media
