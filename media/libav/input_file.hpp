#pragma once

#include <filesystem>
#include <span>
#include <string_view>

#include "media/libav/libav.hpp"

namespace stripecast::media {

// A media file, opened so that nothing but that file can be read. Errors are thrown as the end of
// a sentence that starts with the file's name.
class InputFile {
 public:
  explicit InputFile(const std::filesystem::path& path);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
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
  // A transport stream has no marked end, but one that stops within a packet was cut off too.
  [[nodiscard]] bool stops_within_a_packet() const;
  [[nodiscard]] std::uint64_t damaged_packets() const { return damaged_packets_; }

 private:
  void open();
  [[nodiscard]] bool index_outruns_file() const;

  std::filesystem::path path_;
  std::int64_t size_ = 0;
  FormatContext context_;
  bool is_cut_off_ = false;
  std::uint64_t damaged_packets_ = 0;
};

}  // namespace stripecast::media
